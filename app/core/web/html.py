"""Renders pages. They fetch nothing and run one small script, as their headers ensure."""

import base64
import hashlib
from http import HTTPStatus
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.exceptions import HTTPException

from app import __version__
from app.core import wording
from app.core.web.permissions import Permission, caller_of, may
from app.core.web.routing import StrictRoute
from app.labfiles.messages import counted
from poolwise_client.wording import percent, sentence

_FOLDERS = [Path(__file__).with_name("templates"), *Path(__file__).parents[2].glob("*/templates")]
_SCRIPT = (_FOLDERS[0] / "page.js").read_text(encoding="utf-8")
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
#: Results are about people, so no browser or proxy keeps a copy.
NO_STORE = {"Cache-Control": "no-store"}
_HEADERS = NO_STORE | {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:;"
    f" script-src 'sha256-{_SCRIPT_HASH}';"
    " form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
}

_templates = Environment(
    loader=FileSystemLoader(_FOLDERS),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(version=__version__, script=_SCRIPT)
_templates.filters.update(
    counted=counted,
    moment=wording.moment,
    number=wording.number,
    percent=percent,
    sentence=sentence,
    words=wording.words,
)


def page_router() -> APIRouter:
    """For the addresses that only browsers use, which are no part of the API."""
    return APIRouter(route_class=StrictRoute, include_in_schema=False)


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    text = _templates.get_template(template).render(
        visitor=caller_of(request),
        may_read=may(request, Permission.READ),
        may_post=may(request, Permission.POST_READOUT),
        may_write=may(request, Permission.WRITE),
        **context,
    )
    return HTMLResponse(text, status, _HEADERS)


def wants_page(request: Request) -> bool:
    """Whether a browser is asking. Programs get problem documents."""
    return "text/html" in request.headers.get("accept", "")


def refusal_page(request: Request, problem: HTTPException) -> HTMLResponse:
    status = problem.status_code
    title = HTTPStatus(status).phrase
    response = render(request, "refusal.html", status, title=title, detail=problem.detail)
    response.headers.update(problem.headers or {})
    return response
