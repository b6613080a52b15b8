from app.designs.models import DesignRow, DesignSampleRow
from app.designs.routes import router
from app.feature import Feature

FEATURE = Feature(
    routers=[router],
    tags=[("Designs", "Which samples go into which pools.")],
    models=[DesignRow, DesignSampleRow],
)
