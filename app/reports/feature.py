from app.feature import Feature
from app.reports import home, routes
from app.reports.settings import ReportSettings

FEATURE = Feature(
    routers=[routes.router, home.router],
    tags=[("Reports", "Results and designs for people, spreadsheets and FHIR systems.")],
    settings=[ReportSettings],
)
