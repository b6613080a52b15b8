from app.feature import Feature
from app.readouts.models import ReadoutRow
from app.readouts.routes import router

FEATURE = Feature(
    routers=[router], tags=[("Readouts", "What the pools read.")], models=[ReadoutRow]
)
