from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field
from sqlalchemy.orm import Mapped, mapped_column

from app.batches.conflicts import BatchConflict
from app.batches.schemas import BatchSettings, Detection
from app.core import db
from app.labfiles.messages import Notice
from gt.rounds import Result


class BatchDocument(BatchSettings):
    """What never changes. A field added later needs a default."""

    warnings: list[Notice]


class Progress(BaseModel):
    """What the last decode found, beside the results. A field added later needs a default."""

    #: Of the last event that it took in.
    sequence: int = 0
    counts_by_analyte: dict[str, dict[Result, int]]
    warnings: list[Notice] = Field(default_factory=list)
    detection: dict[str, Detection] = Field(default_factory=dict)
    held_rounds: list[int] = Field(default_factory=list)
    #: The events of the plates that count. Release 0.2.0 did not keep them.
    counting: list[int] | None = None
    conflict: BatchConflict | None = None
    #: Those of the rounds that went stale before they had a plate.
    withdrawn_designs: list[str] = Field(default_factory=list)
    #: The next round, in samples' places in the cohort, and the risk of each of its samples.
    next_pools: list[list[int]] | None = None
    next_risks: dict[int, float] = Field(default_factory=dict)


class CohortOutcome(BaseModel):
    """What a complete batch teaches its series, by analyte: `gt.rounds.Cohort`'s fields."""

    cohorts: dict[str, tuple[int, list[int], list[int | None] | None]]


class BatchRow(db.Stored):
    """Whatever changes a batch first raises its `sequence`, which locks the row."""

    __tablename__ = "batches"
    __table_args__ = (
        sa.Index(None, "series", "id"),
        sa.Index(None, "status", "id"),
        sa.Index(None, "name", "id"),
        sa.Index(None, "created_at"),
    )

    name: Mapped[str | None]
    series: Mapped[str | None]
    n_samples: Mapped[int]
    #: Round 1's, which holds the cohort.
    design_id: Mapped[str] = mapped_column(sa.ForeignKey("designs.id"), index=True)
    status: Mapped[str]
    #: Of its last event.
    sequence: Mapped[int]
    revision: Mapped[int]
    updated_at: Mapped[datetime]
    #: The decode that its last event queued.
    job_id: Mapped[str | None]
    tests_used: Mapped[int]
    transfers: Mapped[int]
    counts: Mapped[dict[str, Any]]
    #: A packed `BatchDocument`, `Progress` and `CohortOutcome`.
    document: Mapped[bytes] = mapped_column(deferred=True, deferred_group="content")
    progress: Mapped[bytes] = mapped_column(deferred=True, deferred_group="content")
    lesson: Mapped[bytes | None] = mapped_column(deferred=True)


class EventRow(db.Base):
    """Appended, and never rewritten."""

    __tablename__ = "batch_events"

    batch_id: Mapped[str] = mapped_column(
        sa.ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True
    )
    sequence: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created_at: Mapped[datetime]
    created_by: Mapped[str | None]
    kind: Mapped[str]
    #: That of a round, which cannot be deleted from under it.
    design_id: Mapped[str | None] = mapped_column(sa.ForeignKey("designs.id"), index=True)
    #: A packed event of `journal`, or its changes of results.
    document: Mapped[bytes]


class ResultRow(db.Base):
    """The current result of one sample for one analyte."""

    __tablename__ = "batch_results"
    __table_args__ = (sa.Index(None, "sample_id", "batch_id"), {"sqlite_with_rowid": False})

    batch_id: Mapped[str] = mapped_column(
        sa.ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True
    )
    #: From 0, in the order of the answer.
    line: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    sample_id: Mapped[str]
    analyte: Mapped[str]
    result: Mapped[str]
    final: Mapped[bool]
    basis: Mapped[str | None]
    probability: Mapped[float | None] = mapped_column(sa.Double)
    revision: Mapped[int]
    changed_at: Mapped[datetime]
    corrected: Mapped[bool]
    #: The sample's own Ct, as `{value, low, high}`.
    ct: Mapped[dict[str, Any] | None]
    measured_ct: Mapped[float | None] = mapped_column(sa.Double)
    #: The result that last went out as final. An inconclusive one does not replace another.
    reported: Mapped[str | None]
