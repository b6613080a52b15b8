"""What to draw in each well of a plate. templates/figures.html draws it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from app.core.wording import number
from app.decodes.schemas import SuspectPool
from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.labfiles.messages import counted
from app.labfiles.wells import SHAPES, Well, all_wells, row_name
from app.readouts.controls import controls_of
from app.readouts.models import ReadoutDocument

READ_AS = {1: "positive", 0: "negative", None: "no reading"}
LOOKS = {1: "lit", 0: "clear", None: "unread"}
_SIGNS = {1: "+", 0: "−", None: "?"}
_CONTROLS = {"positive": "PC", "negative": "NC"}


class Mark(NamedTuple):
    look: str
    label: str
    title: str
    control: bool = False
    doubted: bool = False


@dataclass(frozen=True)
class Plate:
    number: int
    size: int
    marks: dict[str, Mark]

    @property
    def rows(self) -> list[str]:
        return [row_name(row) for row in range(SHAPES[self.size][0])]

    @property
    def columns(self) -> int:
        return SHAPES[self.size][1]

    @property
    def wells(self) -> list[tuple[Well, Mark | None]]:
        return [(well, self.marks.get(str(well))) for well in all_wells(self.size)]

    @property
    def doubted(self) -> bool:
        return any(mark.doubted for mark in self.marks.values())


def as_laid_out(design: StoredDesign) -> list[Plate]:
    marks = {}
    sizes = design.matrix.pool_sizes.tolist()
    for pool, (plate, well) in enumerate(design.document.places):
        title = f"{well}: pool {pool + 1}, {counted(sizes[pool], 'sample')}"
        marks[plate, well] = Mark("clear", str(pool + 1), title)
    for (plate, well), role in controls_of(design).items():
        marks[plate, well] = Mark("", _CONTROLS[role], f"{well}: {role} control", control=True)
    return _by_plate(design, marks)


def as_read(
    design: StoredDesign, readout: ReadoutDocument, suspects: Iterable[SuspectPool] = ()
) -> list[Plate]:
    wrong = {suspect.number for suspect in suspects}
    withheld = set(readout.withheld_pools)
    values = readout.values or [None] * len(readout.y)
    marks = {}
    for pool, (plate, well) in enumerate(design.document.places, 1):
        observed, value = readout.y[pool - 1], values[pool - 1]
        said = "set aside, as a control failed" if pool in withheld else READ_AS[observed]
        title = f"{well}: pool {pool}, {said}{_measured(readout, value)}"
        if pool in wrong:
            title += "; suspect"
        label = "×" if pool in withheld else _SIGNS[observed]
        if observed is not None and value is not None and design.document.plate.wells <= 384:
            label = _brief(readout, value) or label
        marks[plate, well] = Mark(LOOKS[observed], label, title, doubted=pool in wrong)
    for control in readout.controls:
        title = (
            f"{control.well}: {control.role} control, {READ_AS[control.observed]}"
            f"{_measured(readout, control.value)}; {'passed' if control.passed else 'failed'}"
        )
        marks[control.plate, control.well] = Mark(
            LOOKS[control.observed], _CONTROLS[control.role], title, True, not control.passed
        )
    return _by_plate(design, marks)


def _measured(readout: ReadoutDocument, value: float | None) -> str:
    unit = "Ct" if readout.form == "ct" else "signal"
    return "" if value is None else f", {unit} {number(value)}"


def _brief(readout: ReadoutDocument, value: float) -> str | None:
    """The value, where it fits in a well."""
    if readout.form == "ct":
        # Cut, not rounded: 37.96 is positive under a cutoff of 38, and must not read 38.0.
        return f"{value:.6f}"[:-5] if 0 < value < 99 else None
    spellings = (f"{value:.2f}", f"{value:.1f}", f"{value:.0f}", f"{value / 1000:.0f}k")
    return next((text for text in spellings if len(text) <= 4), None)


def _by_plate(design: StoredDesign, marks: Mapping[Place, Mark]) -> list[Plate]:
    plates: dict[int, dict[str, Mark]] = {}
    for (plate, well), mark in marks.items():
        plates.setdefault(plate, {})[well] = mark
    size = design.document.plate.wells
    return [Plate(plate, size, plates[plate]) for plate in sorted(plates)]
