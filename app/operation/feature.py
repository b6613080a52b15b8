from app.core.audit import AuditRow
from app.core.feature import Feature
from app.core.jobs.models import JobRow, WorkerRow
from app.core.settings import Settings
from app.core.web.idempotency import IdempotencyRow
from app.operation.routes import router

FEATURE = Feature(
    routers=[router],
    models=[JobRow, WorkerRow, IdempotencyRow, AuditRow],
    settings=[Settings],
)
