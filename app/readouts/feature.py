from app.core.feature import Feature
from app.readouts.files.routes import router as files_router
from app.readouts.models import ReadoutFileRow, ReadoutRow
from app.readouts.routes import router

FEATURE = Feature(routers=[router, files_router], models=[ReadoutRow, ReadoutFileRow])
