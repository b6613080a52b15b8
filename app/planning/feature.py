from app.core.feature import Feature
from app.planning.routes import router
from app.planning.service import DESIGN_SEARCH, SIMULATION
from app.planning.settings import PlanningSettings

FEATURE = Feature(
    routers=[router],
    settings=[PlanningSettings],
    job_kinds=[SIMULATION, DESIGN_SEARCH],
)
