"""The web application."""

from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware

from app import __version__
from app.core.web import problems
from app.core.web.middleware import Envelope
from app.core.web.openapi import complete
from app.features import FEATURES

DESCRIPTION = """
Pooled testing: find the few positives among many samples with far fewer tests.

To try it, open each of these, press **Try it out** and then **Execute**:

1. `POST /v1/designs` says which samples go into which pools. Copy the `id` of its answer.
2. `POST /v1/designs/{design_id}/readouts`, with that id, posts the pools' results and answers
   with the decode. Its `result` has a call for every sample.
3. `GET /v1/decodes/{decode_id}` fetches that decode again.

Errors are problem documents (RFC 9457) whose `detail` names the cause.
"""
#: The sections of /docs, in an order in which their examples can be tried.
SECTIONS = {
    "Designs": "Which samples go into which pools.",
    "Readouts": "What the pools read.",
    "Decodes": "Who is positive, who is negative, and who must be tested again.",
    "Batches": "A cohort's rounds, from the first plate to a final result for every sample.",
    "Reports": "Results and designs for people, spreadsheets and a LIMS, and figures over time.",
    "Files": "Instrument exports, manifests and matrices in; worklists out.",
    "Planning": "How few pools will do, and how often they will be wrong.",
    "Keys": "Who may do what, and who did. Once there is a key, press **Authorize**.",
    "Webhooks": "Signed notices to a LIMS that a decode has ended, or a batch has changed.",
    "Operation": "For those who run the service.",
}


def create_app() -> FastAPI:
    app = FastAPIOffline(
        title="poolwise",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        openapi_tags=[{"name": name, "description": text} for name, text in SECTIONS.items()],
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        middleware=[
            Middleware(Envelope),
            *(middleware for feature in FEATURES for middleware in feature.middleware),
        ],
        exception_handlers={
            HTTPException: problems.handle,
            RequestValidationError: problems.handle,
        },
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    for feature in FEATURES:
        for router in feature.routers:
            app.include_router(router)

    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        if "ProblemDocument" not in document["components"]["schemas"]:
            complete(document)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
    return app
