from app.core.feature import Feature
from app.decodes.routes import files_router, readouts_router, router
from app.decodes.work import DECODE

FEATURE = Feature(routers=[readouts_router, files_router, router], job_kinds=[DECODE])
