from app.core.feature import Feature
from app.pages.routes import home_router, router

FEATURE = Feature(routers=[router, home_router])
