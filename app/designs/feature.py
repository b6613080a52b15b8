from app.core.feature import Feature
from app.designs.files.routes import router as files_router
from app.designs.models import DesignRow, DesignSampleRow
from app.designs.routes import operation_router, router

FEATURE = Feature(
    routers=[router, files_router, operation_router],
    models=[DesignRow, DesignSampleRow],
)
