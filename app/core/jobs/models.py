from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.core import db


class JobRow(db.Stored):
    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "kind", "id"),
        Index(None, "kind", "status", "id"),
        Index(None, "design_id", "id"),
    )

    kind: Mapped[str]
    status: Mapped[str]
    progress: Mapped[float]
    #: How often it was started without being handed back.
    attempts: Mapped[int]
    design_id: Mapped[str | None] = mapped_column(ForeignKey("designs.id", ondelete="CASCADE"))
    readout_id: Mapped[str | None] = mapped_column(
        ForeignKey("readouts.id", ondelete="CASCADE"), index=True
    )
    version: Mapped[str]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None] = mapped_column(index=True)
    error: Mapped[dict[str, Any] | None]
    params: Mapped[dict[str, Any]]
    #: The length of the result as JSON.
    result_size: Mapped[int]
    #: Packed JSON, exactly as clients get it.
    result: Mapped[bytes | None] = mapped_column(deferred=True)


class WorkerRow(db.Base):
    """A worker's heartbeat. It is a count rather than a time, so clocks need not agree."""

    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    beats: Mapped[int]
