"""Renders pages. They run no script and fetch nothing, and their headers hold them to that."""

from http import HTTPStatus
from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.exceptions import HTTPException

from app import __version__
from app.auth.permissions import Permission, caller_of, may
from app.plurals import counted
from app.reports import wording

_APP = Path(__file__).parents[1]
#: Results are about people, so no browser or proxy keeps a copy.
NO_STORE = {"Cache-Control": "no-store"}
_HEADERS = NO_STORE | {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:;"
    " form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
}

_templates = Environment(
    loader=FileSystemLoader([_APP / "reports" / "templates", _APP / "auth" / "templates"]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals["version"] = __version__
_templates.filters.update(
    counted=counted,
    moment=wording.moment,
    number=wording.number,
    percent=wording.percent,
    sentence=wording.sentence,
    words=wording.words,
)


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    text = _templates.get_template(template).render(
        visitor=caller_of(request), may_read=may(request, Permission.READ), **context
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
