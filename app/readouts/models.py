from typing import Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field
from sqlalchemy.orm import Mapped, mapped_column

from app import db
from app.designs.plate import ControlRole
from app.errors import NotFound
from app.packing import unpack
from app.schemas import Notice, Output

Form = Literal["y", "ct", "signal", "positive_pools"]


class ControlReading(Output):
    plate: int
    well: str
    role: ControlRole
    observed: int | None
    """1, 0, or null where it gave no reading."""
    value: float | None
    """Its Ct or signal."""
    passed: bool


class ReadoutDocument(BaseModel):
    """What is stored of a readout. A field added later needs a default."""

    form: Form
    #: For each pool 1, 0, or None where it gave no reading.
    y: list[int | None]
    #: The Ct or signal behind each of `y`, where the form has them.
    values: list[float | None] | None = None
    ct_cutoff: float | None = None
    threshold: float | None = None
    controls: list[ControlReading] = Field(default_factory=list)
    #: The numbers of the pools that are None in `y` because a control failed.
    withheld_pools: list[int] = Field(default_factory=list)
    #: These are repeated in the result of each of its decodes.
    warnings: list[Notice] = Field(default_factory=list)
    #: Where it came from, if not from a JSON body.
    source: dict[str, Any] | None = None


class ReadoutRow(db.Stored):
    __tablename__ = "readouts"
    __table_args__ = (sa.Index(None, "design_id", "id"),)

    design_id: Mapped[str] = mapped_column(sa.ForeignKey("designs.id", ondelete="CASCADE"))
    #: A packed `ReadoutDocument`.
    document: Mapped[bytes]

    def read(self) -> ReadoutDocument:
        return ReadoutDocument.model_validate_json(unpack(self.document))


def get_readout(readout_id: str) -> ReadoutRow:
    with db.read() as session:
        row = session.get(ReadoutRow, readout_id)
    if row is None:
        raise NotFound.of("readout", readout_id)
    return row
