from app.designs.models import DesignRow, DesignSampleRow
from app.designs.routes import operation_router, router
from app.feature import Feature

FEATURE = Feature(
    routers=[router, operation_router],
    tags=[("Designs", "Which samples go into which pools.")],
    models=[DesignRow, DesignSampleRow],
)
