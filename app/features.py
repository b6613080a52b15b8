"""The features of the service, in the order in which each section of /docs shows their routes."""

from app.auth.feature import FEATURE as AUTH
from app.batches.feature import FEATURE as BATCHES
from app.decodes.feature import FEATURE as DECODES
from app.designs.feature import FEATURE as DESIGNS
from app.exports.feature import FEATURE as EXPORTS
from app.figures.feature import FEATURE as FIGURES
from app.operation.feature import FEATURE as OPERATION
from app.pages.feature import FEATURE as PAGES
from app.planning.feature import FEATURE as PLANNING
from app.readouts.feature import FEATURE as READOUTS
from app.webhooks.feature import FEATURE as WEBHOOKS

FEATURES = (
    DESIGNS,
    DECODES,
    READOUTS,
    BATCHES,
    PAGES,
    EXPORTS,
    FIGURES,
    PLANNING,
    AUTH,
    WEBHOOKS,
    OPERATION,
)
