from app.batches.models import BatchRow, EventRow, ResultRow
from app.batches.results import store_results
from app.batches.routes import operation_router, router
from app.batches.work import DECODE_BATCH
from app.core.feature import Feature

FEATURE = Feature(
    routers=[router, operation_router],
    models=[BatchRow, EventRow, ResultRow],
    job_kinds=[DECODE_BATCH],
    on_job_end=[store_results],
)
