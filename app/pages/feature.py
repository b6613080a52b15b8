from app.core.feature import Feature
from app.pages import routes
from app.pages.batches import routes as batches
from app.pages.starting import routes as starting

FEATURE = Feature(
    routers=[routes.router, batches.router, routes.pages, batches.pages, starting.pages]
)
