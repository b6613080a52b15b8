from app.core.feature import Feature
from app.figures.routes import router

FEATURE = Feature(routers=[router])
