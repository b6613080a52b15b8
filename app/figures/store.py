"""Counts each batch's samples in the database."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.batches.models import BatchRow, ResultRow
from app.batches.schemas import MAX_ANALYTES
from app.batches.store import made_within
from app.core import db
from app.core.web.paging import equal_where_given


class Tally(NamedTuple):
    """One batch. `samples` are those that have been read."""

    created_at: datetime
    status: str
    tests: int
    samples: int
    positives: int
    unresolved: int
    #: The positives to expect among the unresolved.
    expected: float


def tallies(
    series: str | None, analyte: str | None, start: datetime | None, end: datetime | None
) -> list[Tally]:
    """Oldest first, in one statement, so that a batch and its results are of one moment."""
    chosen = [*equal_where_given({BatchRow.series: series}), *made_within(start, end)]
    counted = _by_batch(_not_negative(chosen, analyte))
    if analyte:
        # The first sample's lines name every analyte.
        line = sa.orm.aliased(ResultRow)
        first = line.batch_id == BatchRow.id, line.line < MAX_ANALYTES
        chosen.append(sa.exists().where(*first, line.analyte == analyte))
    unread, *counts = (sa.func.coalesce(column, 0) for column in list(counted.c)[1:])
    samples = BatchRow.n_samples - unread
    query = sa.select(BatchRow.created_at, BatchRow.status, BatchRow.tests_used, samples, *counts)
    query = query.outerjoin(counted, counted.c.batch_id == BatchRow.id).where(*chosen, samples > 0)
    with db.read() as session:
        return list(map(Tally._make, session.execute(query.order_by(BatchRow.created_at))))


def _not_negative(chosen: list[sa.ColumnElement[bool]], analyte: str | None) -> sa.Subquery:
    """A row for each of the few samples that have some other result."""
    positive = ResultRow.result.in_(("positive", "presumptive_positive"))
    state = sa.case((positive, 2), (ResultRow.basis.is_(None), 0), else_=1)
    query = sa.select(
        ResultRow.batch_id,
        sa.func.max(state).label("state"),
        sa.func.sum(ResultRow.probability).label("chance"),
    ).where(ResultRow.result != "negative", *equal_where_given({ResultRow.analyte: analyte}))
    # Even with nothing chosen, or SQLite reads the rows by sample id, which is far slower.
    query = query.where(ResultRow.batch_id.in_(sa.select(BatchRow.id).where(*chosen)))
    return query.group_by(ResultRow.batch_id, ResultRow.sample_id).subquery()


def _by_batch(samples: sa.Subquery) -> sa.Subquery:
    state, chance = samples.c.state, samples.c.chance
    return (
        sa.select(
            samples.c.batch_id,
            sa.func.count().filter(state == 0).label("unread"),
            sa.func.count().filter(state == 2).label("positives"),
            sa.func.count().filter(state == 1).label("unresolved"),
            sa.func.sum(sa.case((chance > 1, 1.0), else_=chance)).filter(state == 1).label("sum"),
        )
        .group_by(samples.c.batch_id)
        .subquery()
    )
