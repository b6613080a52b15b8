"""What a well measured, and the rules that give it a sign: 1, 0, or None for no reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from app.core.web.uploads import Upload
from app.designs.plate import Place
from app.labfiles.messages import Notice
from app.labfiles.readings import Kind

DEFAULT_CT_CUTOFF = 40.0

Form = Literal["y", "ct", "signal", "positive_pools"]
State = Literal["value", "detected", "not_detected", "over_range", "invalid"]
_SIGNS = {"detected": 1, "over_range": 1, "not_detected": 0, "invalid": None}


@dataclass(frozen=True)
class Measurement:
    """One replicate of one target in one well. `WellMeasurement` explains the fields."""

    state: State
    value: float | None = None
    target: str | None = None
    replicate: int = 1
    omitted: bool = False


class Observation(NamedTuple):
    """A well's sign, and the strongest Ct or signal that gave it."""

    sign: int | None
    value: float | None = None


@dataclass(frozen=True)
class Target:
    """A Ct below `cutoff` is positive, and so is a signal at or above it. Calls take none."""

    name: str | None
    kind: Kind
    cutoff: float | None = None

    def sign_of(self, measurement: Measurement) -> int | None:
        value, cutoff = measurement.value, self.cutoff
        if value is None or cutoff is None:
            return _SIGNS[measurement.state]
        return int(value < cutoff if self.kind == "ct" else value >= cutoff)

    def observe(self, well: Sequence[Measurement]) -> Observation | None:
        """None where the well lacks this target. Replicates that disagree give no reading."""
        own = [each for each in well if each.target == self.name]
        if len(own) < 2:
            return Observation(self.sign_of(own[0]), own[0].value) if own else None
        replicates = [Observation(self.sign_of(m), m.value) for m in own if not m.omitted]
        agree = len({sign for sign, _ in replicates}) == 1
        return self.strongest(replicates) if agree else Observation(None)

    def strongest(self, alike: Sequence[Observation]) -> Observation:
        values = [value for _, value in alike if value is not None]
        return Observation(alike[0].sign, (min if self.kind == "ct" else max)(values, default=None))


@dataclass(frozen=True)
class Rules:
    """How a plate is read. Its targets are all of one kind, and share a cutoff."""

    targets: tuple[Target, ...]
    internal_control: Target | None = None

    def observe(self, well: Sequence[Measurement]) -> Observation | None:
        """Positive if any target is, and negative only if all are. None where one is lacking."""
        if len(self.targets) == 1:
            return self.targets[0].observe(well)
        listed = [seen for target in self.targets if (seen := target.observe(well))]
        if positive := [seen for seen in listed if seen.sign]:
            return self.targets[0].strongest(positive)
        if len(listed) < len(self.targets):
            return None
        if any(seen.sign is None for seen in listed):
            return Observation(None)
        return self.targets[0].strongest(listed)


@dataclass(frozen=True)
class MeasuredPlate:
    """What a JSON body or the files of a run say, placed on a design's wells."""

    form: Form
    rules: Rules
    wells: dict[Place, list[Measurement]]
    warnings: Sequence[Notice] = ()
    source: dict[str, Any] | None = None
    files: Sequence[Upload] = ()
    #: Positive wells that hold no pool or control, and that the file calls no control either.
    positive_elsewhere: Sequence[Place] = ()

    def observe(self, place: Place) -> Observation:
        """A well that was not measured gave no reading."""
        return self.rules.observe(self.wells.get(place, ())) or Observation(None)

    def shows(self, target: Target, place: Place) -> bool:
        seen = target.observe(self.wells.get(place, ()))
        return seen is not None and seen.sign == 1
