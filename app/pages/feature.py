from app.core.feature import Feature
from app.pages import routes
from app.pages.batches import routes as batches

FEATURE = Feature(routers=[routes.router, batches.router, routes.pages, batches.pages])
