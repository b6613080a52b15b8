from app.decodes.routes import router
from app.decodes.service import DECODE
from app.feature import Feature

FEATURE = Feature(
    routers=[router],
    tags=[("Decodes", "Who is positive, who is negative, and who must be tested again.")],
    job_kinds=[DECODE],
)
