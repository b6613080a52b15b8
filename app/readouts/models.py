from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field
from sqlalchemy.orm import Mapped, mapped_column

from app.core import db
from app.core.packing import unpack
from app.designs.plate import Place
from app.labfiles.messages import Notice
from app.readouts.measurements import Form, Measurement, Rules
from app.readouts.schemas import ControlReading, Pipetting


class ReadoutDocument(BaseModel):
    """What is stored of a readout. A field added later needs a default."""

    form: Form
    #: By well, as `A1` or `2:A1`. Release 0.1.0 kept neither these nor the rules.
    measurements: dict[str, list[Measurement]] | None = None
    rules: Rules | None = None
    #: For each pool 1, 0, or None where it gave no reading. It follows from the measurements,
    #: and is stored so that no later change of the rules alters a readout.
    y: list[int | None]
    #: The Ct or signal behind each of `y`, where the form has them.
    values: list[float | None] | None = None
    ct_cutoff: float | None = None
    threshold: float | None = None
    controls: list[ControlReading] = Field(default_factory=list)
    #: The numbers of the pools that are None in `y` because a control failed.
    withheld_pools: list[int] = Field(default_factory=list)
    positive_elsewhere: list[Place] = Field(default_factory=list)
    pipetting: Pipetting = Field(default_factory=Pipetting)
    #: The batch that it was posted to.
    batch_id: str | None = None
    #: The readout of another analyte, under which the files of their one upload are kept.
    files_with: str | None = None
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
    #: Whether the batch that it was posted to has since discarded or replaced it.
    withdrawn: Mapped[bool | None]

    def read(self) -> ReadoutDocument:
        return ReadoutDocument.model_validate_json(unpack(self.document))


class ReadoutFileRow(db.Base):
    """A file exactly as it was sent."""

    __tablename__ = "readout_files"
    __table_args__ = (sa.Index(None, "sha256", "readout_id"),)

    readout_id: Mapped[str] = mapped_column(
        sa.ForeignKey("readouts.id", ondelete="CASCADE"), primary_key=True
    )
    #: From 1, in the order sent.
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    name: Mapped[str | None]
    content: Mapped[bytes]
    sha256: Mapped[str | None]
