"""What is asked of the manifest reader, and what it answers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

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
        named: dict[Field, str | None] = {
            "id": self.id_column,
            "group": self.group_column,
            "plate": self.plate_column,
            "well": self.well_column,
        }
        return {what: name for what, name in named.items() if name}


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

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))
