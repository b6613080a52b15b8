"""Lists of jobs must not walk the whole table. The load benchmark shows what that would cost."""

import pytest
import sqlalchemy as sa

from app.core.jobs.models import JobRow
from app.core.jobs.store import matching
from app.decodes.work import DECODE


@pytest.mark.parametrize(
    ("filters", "index"),
    [
        ({}, "ix_jobs_kind_id"),
        ({"status": "failed"}, "ix_jobs_kind_status_id"),
        ({"design_id": "d", "status": "succeeded"}, "ix_jobs_design_id_id"),
        ({"readout_id": "r", "status": "succeeded"}, "ix_jobs_readout_id"),
    ],
)
def test_sqlite_lists_jobs_by_the_narrowest_index(filters, index):
    query = sa.select(JobRow).where(matching(DECODE, **filters)).order_by(JobRow.id.desc()).limit(9)
    with sa.create_engine("sqlite://").connect() as connection:
        JobRow.__table__.create(connection)
        text = query.compile(connection, compile_kwargs={"literal_binds": True})
        plan = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}").all()
    assert index in plan[0].detail
