"""What is asked of the manifest reader, and what it answers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from app.labfiles.cells import Row
from app.labfiles.messages import Notice
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import Order

Field = Literal["id", "group", "plate", "well", "row", "column"]
NoRead = Literal["refuse", "empty"]


@dataclass(frozen=True, kw_only=True)
class ManifestOptions:
    sheet: str | None = None
    header: bool | None = None
    id_column: str | None = None
    group_column: str | None = None
    plate_column: str | None = None
    well_column: str | None = None
    well_order: Order | None = None
    source_wells: int | None = None
    no_read: NoRead = "refuse"
    separator: Separator | None = None
    encoding: Encoding | None = None

    @property
    def columns(self) -> dict[Field, str]:
        names = (self.id_column, self.group_column, self.plate_column, self.well_column)
        return {what: name for what, name in zip(get_args(Field), names, strict=False) if name}

    @property
    def id_heading(self) -> str | None:
        return None if (self.id_column or "").isdigit() else self.id_column


class Sample(NamedTuple):
    id: str
    group: str | None = None
    plate: str | None = None
    well: str | None = None


#: Each sample, after the row that it was read from.
Found = list[tuple[Row, Sample]]


@dataclass
class Manifest:
    samples: list[Sample] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def note(self, message: str) -> None:
        self.assumptions.append(message)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))
