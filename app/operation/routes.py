from typing import Literal

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app import __version__
from app.core.errors import Unavailable
from app.core.migrate import why_not_ready
from app.core.schemas import Output
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import make_router
from app.operation.metrics import Metrics

router = make_router("Operation", prefix="")

_metrics = Metrics()


class Health(Output):
    status: Literal["ok"]
    version: str


@router.get("/healthz", summary="Is the process alive?", dependencies=[requires(Permission.PUBLIC)])
async def get_health() -> Health:
    """Answers whatever the state of the database."""
    return Health(status="ok", version=__version__)


@router.get(
    "/readyz",
    responses=problems(503),
    summary="Can it take requests?",
    dependencies=[requires(Permission.PUBLIC)],
)
def get_readiness() -> Health:
    """Answers 200 where the database answers and is migrated to this release."""
    if cause := why_not_ready():
        raise Unavailable(f"the database {cause}", headers={"Retry-After": "5"})
    return Health(status="ok", version=__version__)


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses=problems(401, 503),
    summary="Prometheus metrics",
    dependencies=[requires(Permission.READ)],
)
def get_metrics() -> Response:
    """Queue depth, waiting time, decode time and failures, over all workers."""
    return Response(_metrics.scrape(), media_type=CONTENT_TYPE_LATEST)
