from app.core.feature import Feature
from app.exports.routes import router
from app.exports.settings import ReportSettings

FEATURE = Feature(routers=[router], settings=[ReportSettings])
