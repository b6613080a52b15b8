"""The queries that only pages need."""

from collections.abc import Sequence
from contextlib import suppress

import sqlalchemy as sa

from app.batches.models import BatchRow, EventRow, ResultRow
from app.batches.schemas import DEFAULT_ANALYTE, MAX_ANALYTES
from app.batches.store import get_batch
from app.core import db
from app.core.errors import NotFound
from app.core.schemas import Page
from app.core.web.paging import PageRequest, equal_where_given
from app.designs.models import DesignRow
from app.designs.schemas import DesignSummary
from app.designs.store import designs_holding


def designs_of_their_own(page: PageRequest, sample_id: str | None = None) -> Page[DesignSummary]:
    """Not those that a batch made, which unlike an adopted one are no older than their batch."""
    of_a_batch = sa.exists().where(
        EventRow.design_id == DesignRow.id,
        BatchRow.id == EventRow.batch_id,
        BatchRow.created_at <= DesignRow.created_at,
    )
    query = sa.select(DesignRow).where(~of_a_batch)
    if (holders := designs_holding(sample_id)) is not None:
        query = query.where(DesignRow.id.in_(holders))
    return page.of(
        query, DesignRow.id, lambda row: DesignSummary.model_validate(row, from_attributes=True)
    )


def rounds_made(batch_ids: Sequence[str]) -> dict[str, int]:
    """Without those that were withdrawn."""
    made = {}
    for id in batch_ids:
        with suppress(NotFound):  # It was deleted a moment ago.
            made[id] = len(get_batch(id).state.rounds)
    return made


def recent_analytes(series: str, batches: int = 200) -> list[str]:
    recent = sa.select(BatchRow.id).where(*equal_where_given({BatchRow.series: series}))
    recent = recent.order_by(BatchRow.id.desc()).limit(batches)
    # The first sample's lines name every analyte.
    first = ResultRow.batch_id.in_(recent), ResultRow.line < MAX_ANALYTES
    with db.read() as session:
        names = session.scalars(sa.select(ResultRow.analyte).where(*first).distinct())
        return sorted(set(names) - {DEFAULT_ANALYTE})
