"""Reading decodes back."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.core import db
from app.core.jobs import store as jobs
from app.core.jobs.models import JobRow
from app.core.schemas import Page
from app.core.web.paging import PageRequest
from app.decodes.schemas import Decode, SampleFinding
from app.decodes.work import DECODE
from app.designs.models import DesignRow
from app.designs.store import cached_design, designs_holding


def _parse(row: JobRow) -> Decode:
    return Decode.model_validate_json(jobs.render(DECODE, row))


def get_decode(decode_id: str) -> Decode:
    return _parse(jobs.get_job(DECODE, decode_id))


def find_sample(sample_id: str, page: PageRequest) -> Page[SampleFinding]:
    decoded = jobs.matching(DECODE, status="succeeded", designs=designs_holding(sample_id))
    rows, cursor = jobs.page_of_jobs(page, decoded)
    items = []
    for decode in map(_parse, rows):
        assert decode.result is not None and decode.finished_at is not None
        line = decode.result.samples[cached_design(decode.design_id).sample_index[sample_id]]
        items.append(
            SampleFinding(
                **dict(line),
                decode_id=decode.id,
                design_id=decode.design_id,
                readout_id=decode.readout_id,
                finished_at=decode.finished_at,
                warnings=decode.result.warnings,
            )
        )
    return Page(items=items, next_cursor=cursor)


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


def recent_decodes(design_id: str, sample_id: str | None, limit: int) -> Sequence[Any]:
    """Without their results, and each with its design's `name`."""
    query = (
        sa.select(JobRow.id, JobRow.status, JobRow.created_at, JobRow.design_id, DesignRow.name)
        .join(DesignRow, DesignRow.id == JobRow.design_id)
        .where(jobs.matching(DECODE, design_id=design_id, designs=designs_holding(sample_id)))
    )
    with db.read() as session:
        return session.execute(query.order_by(JobRow.id.desc()).limit(limit)).all()
