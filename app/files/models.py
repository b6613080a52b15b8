import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app import db


class ReadoutFileRow(db.Base):
    """A file exactly as it was sent."""

    __tablename__ = "readout_files"

    readout_id: Mapped[str] = mapped_column(
        sa.ForeignKey("readouts.id", ondelete="CASCADE"), primary_key=True
    )
    #: From 1, in the order sent.
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    name: Mapped[str | None]
    content: Mapped[bytes]
