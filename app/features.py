"""The features of the service, in the order in which /docs shows them."""

from app.auth.feature import FEATURE as AUTH
from app.decodes.feature import FEATURE as DECODES
from app.designs.feature import FEATURE as DESIGNS
from app.files.feature import FEATURE as FILES
from app.operation.feature import FEATURE as OPERATION
from app.planning.feature import FEATURE as PLANNING
from app.readouts.feature import FEATURE as READOUTS
from app.reports.feature import FEATURE as REPORTS
from app.webhooks.feature import FEATURE as WEBHOOKS

FEATURES = (DESIGNS, READOUTS, DECODES, REPORTS, FILES, PLANNING, AUTH, WEBHOOKS, OPERATION)
