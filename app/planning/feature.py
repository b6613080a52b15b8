from app.feature import Feature
from app.planning.routes import router
from app.planning.searches import DESIGN_SEARCH
from app.planning.settings import PlanningSettings
from app.planning.simulations import SIMULATION

FEATURE = Feature(
    routers=[router],
    tags=[("Planning", "How few pools will do, and how often they will be wrong.")],
    settings=[PlanningSettings],
    job_kinds=[SIMULATION, DESIGN_SEARCH],
)
