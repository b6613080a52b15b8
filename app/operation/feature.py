from app.audit import AuditRow
from app.feature import Feature
from app.jobs.models import JobRow, WorkerRow
from app.operation.routes import router
from app.settings import Settings
from app.web.idempotency import IdempotencyRow

FEATURE = Feature(
    routers=[router],
    tags=[("Operation", "For those who run the service.")],
    models=[JobRow, WorkerRow, IdempotencyRow, AuditRow],
    settings=[Settings],
)
