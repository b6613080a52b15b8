"""Reading decodes back."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from app.core import db
from app.core.jobs import store as jobs
from app.core.jobs.models import JobRow
from app.core.web.paging import PageRequest
from app.decodes.schemas import Decode
from app.decodes.work import DECODE
from app.designs.models import DesignRow
from app.designs.store import designs_holding


def _parse(row: JobRow) -> Decode:
    return Decode.model_validate_json(jobs.render(DECODE, row))


def get_decode(decode_id: str) -> Decode:
    return _parse(jobs.get_job(DECODE, decode_id))


def decodes_holding(sample_id: str, page: PageRequest) -> tuple[Iterator[Decode], str | None]:
    """A page of those that have succeeded, and the next cursor."""
    decoded = jobs.matching(DECODE, status="succeeded", designs=designs_holding(sample_id))
    rows, cursor = jobs.page_of_jobs(page, decoded)
    return map(_parse, rows), cursor


def later_decode(decode: Decode) -> str | None:
    """A correction or a confirmation is a new decode, which the reader of this one should know."""
    query = sa.select(sa.func.max(JobRow.id)).where(
        JobRow.design_id == decode.design_id,
        JobRow.kind == DECODE.name,
        JobRow.id > decode.id,
        JobRow.status == "succeeded",
    )
    with db.read() as session:
        return session.scalar(query)


def succeeded_decodes_of(readout_id: str) -> Sequence[str]:
    """Their ids, oldest first."""
    succeeded = jobs.matching(DECODE, status="succeeded", readout_id=readout_id)
    with db.read() as session:
        return session.scalars(sa.select(JobRow.id).where(succeeded).order_by(JobRow.id)).all()


def recent_decodes(design_id: str, sample_id: str | None, limit: int) -> Sequence[Any]:
    """Without their results, and each with its design's `name`."""
    query = (
        sa.select(JobRow.id, JobRow.status, JobRow.created_at, JobRow.design_id, DesignRow.name)
        .join(DesignRow, DesignRow.id == JobRow.design_id)
        .where(jobs.matching(DECODE, design_id=design_id, designs=designs_holding(sample_id)))
    )
    with db.read() as session:
        return session.execute(query.order_by(JobRow.id.desc()).limit(limit)).all()
