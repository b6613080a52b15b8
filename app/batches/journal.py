"""What happens to a batch, and the state that all of it adds up to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from pydantic import BaseModel, Field

from app.batches.schemas import Change, RoundCorrection, Verdict
from app.designs.store import StoredDesign, cached_design
from app.readouts.schemas import Correction, Pipetting

# Events are stored as they stand here, so a field added later needs a default.


class RoundMade(BaseModel):
    kind: ClassVar[Literal["round"]] = "round"

    round: int
    design_id: str


class Remarks(BaseModel):
    """What is said of tubes, pipetting and single tests."""

    absent: list[str] = Field(default_factory=list)
    corrections: list[RoundCorrection] = Field(default_factory=list)
    #: By sample, then by analyte.
    confirmed: dict[str, dict[str, Verdict]] = Field(default_factory=dict)


class PlatePosted(Remarks):
    kind: ClassVar[Literal["readout"]] = "readout"

    round: int
    readout_ids: dict[str, str]
    check_plate: bool = True


class Amended(Remarks):
    kind: ClassVar[Literal["amendment"]] = "amendment"

    reason: str
    present: list[str] = Field(default_factory=list)
    accept_round: int | None = None
    discard_round: int | None = None
    #: The events of the plates that those meant, in case another is posted at the same moment.
    accepted: int | None = None
    discarded: int | None = None


class ResultsChanged(BaseModel):
    """A record alone: results follow from the other events."""

    kind: ClassVar[Literal["results"]] = "results"

    revision: int
    changes: list[Change]


Event = RoundMade | PlatePosted | Amended | ResultsChanged
EVENTS: dict[str, type[Event]] = {
    event.kind: event for event in (RoundMade, PlatePosted, Amended, ResultsChanged)
}


@dataclass
class Plate:
    sequence: int
    readout_ids: dict[str, str]
    check_plate: bool
    accepted: bool = False


@dataclass
class RoundState:
    number: int
    design: StoredDesign
    #: Oldest first, without those that were discarded.
    plates: list[Plate] = field(default_factory=list)
    absent: set[str] = field(default_factory=set)
    corrections: list[Correction] = field(default_factory=list)

    @property
    def pipetting(self) -> Pipetting:
        return Pipetting.model_construct(absent=sorted(self.absent), corrections=self.corrections)


@dataclass
class State:
    #: Of the last event.
    sequence: int = 0
    rounds: list[RoundState] = field(default_factory=list)
    #: By sample, then by analyte.
    confirmed: dict[str, dict[str, Verdict]] = field(default_factory=dict)
    #: The event of each of those, by sample and analyte.
    confirmed_at: dict[tuple[str, str], int] = field(default_factory=dict)

    @classmethod
    def of(cls, events: Iterable[tuple[int, Event]]) -> "State":
        state = cls()
        for state.sequence, event in events:
            if isinstance(event, RoundMade):
                state.rounds.append(RoundState(event.round, cached_design(event.design_id)))
            elif isinstance(event, PlatePosted):
                posted = state.rounds[event.round - 1]
                posted.plates.append(Plate(state.sequence, event.readout_ids, event.check_plate))
                posted.absent.update(event.absent)
                state._note(event)
            elif isinstance(event, Amended):
                state._amend(event)
        return state

    @property
    def cohort(self) -> StoredDesign:
        return self.rounds[0].design

    def _amend(self, event: Amended) -> None:
        for each in self.rounds:
            each.absent.difference_update(event.present)
            each.absent.update(id for id in event.absent if id in each.design.sample_index)
            each.plates = [plate for plate in each.plates if plate.sequence != event.discarded]
            for plate in each.plates:
                plate.accepted |= plate.sequence == event.accepted
        self._note(event)

    def _note(self, remarks: Remarks) -> None:
        for correction in remarks.corrections:
            self.rounds[correction.round - 1].corrections.append(correction)
        for id, verdicts in remarks.confirmed.items():
            self.confirmed_at |= {(id, name): self.sequence for name in verdicts}
            merged = self.confirmed.pop(id, {}) | verdicts
            if any(said is not None for said in merged.values()):
                self.confirmed[id] = merged
