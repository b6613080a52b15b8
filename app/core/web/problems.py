"""Problem documents (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from app.core import logs
from app.core.errors import Invalid, Problem, json_pointer
from app.core.schemas import Output, is_none
from app.core.web.html import refusal_page, wants_page

MEDIA_TYPE = "application/problem+json"
MAX_FAULTS = 20
_PAGES = ("/report", "/sheet")

MEANINGS = {
    400: "The request cannot be read.",
    401: "The service has keys, and the request carries none that is valid.",
    403: "The key's role does not allow this, or the request came from another site.",
    404: "Nothing has that id.",
    409: "The resource is not in a state that allows this.",
    413: "The body is too large.",
    415: "The body is not of a type that the route takes.",
    422: "The input is refused, and nothing is stored. `detail` names the cause.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    503: "The database does not answer. Try again after `Retry-After` seconds.",
}
_PLAIN_WORDS = {
    "extra_forbidden": "unknown field; check its spelling",
    "missing": "is required",
    "model_type": "should be an object",
    "model_attributes_type": "should be an object",
    "dict_type": "should be an object",
}


class Fault(Output):
    pointer: str
    """A JSON Pointer into the body, or `/` and the name of a query parameter or header."""
    detail: str


class ProblemDocument(Output):
    type: str
    title: str
    status: int
    detail: str
    """The cause, and the mend."""
    errors: list[Fault] | None = Field(default=None, exclude_if=is_none)
    request_id: str | None
    """Finds the request in the service's log."""


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for refusals beyond those that `openapi.py` gives all routes."""
    schema = {"$ref": "#/components/schemas/ProblemDocument"}
    return {
        status: {"description": MEANINGS[status], "content": {MEDIA_TYPE: {"schema": schema}}}
        for status in statuses
    }


def problem_response(request: Request, error: HTTPException) -> Response:
    """The problem document, or for a browser at a page's address a page that says the same."""
    # The address counts too, since some programs' default Accept header begins with text/html.
    path = request.scope["path"]
    if wants_page(request) and (not path.startswith("/v1/") or path.endswith(_PAGES)):
        return refusal_page(request, error)
    faults = error.errors if isinstance(error, Problem) else []
    document = ProblemDocument(
        type="about:blank",
        title=HTTPStatus(error.status_code).phrase,
        status=error.status_code,
        detail=error.detail,
        errors=[Fault(pointer=pointer, detail=detail) for pointer, detail in faults] or None,
        request_id=logs.request_id.get(),
    )
    return Response(document.model_dump_json(), error.status_code, error.headers, MEDIA_TYPE)


async def handle(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return problem_response(request, invalid_from(error.errors(), error.body))
    assert isinstance(error, HTTPException)
    if error.status_code in (404, 405) and not isinstance(error, Problem):
        error.detail = f"there is no route {request.method} {request.url.path}; /docs lists them"
    return problem_response(request, error)


def invalid_from(errors: Sequence[Mapping[str, Any]], body: object) -> Invalid:
    """One refusal from pydantic's errors, without the noise of the union members not meant."""
    located = [(_pointer(error, body), error) for error in errors[: 5 * MAX_FAULTS]]
    messages: dict[str, list[str]] = {}
    for pointer, error in located:
        if _is_wrong_type(error) and any(
            other.startswith(pointer + "/") or (other == pointer and not _is_wrong_type(rival))
            for other, rival in located
        ):
            continue
        messages.setdefault(pointer, []).append(_message(error))
    faults = [
        (pointer, " or ".join(dict.fromkeys(said)).replace(" or should be", " or"))
        for pointer, said in list(messages.items())[:MAX_FAULTS]
    ]
    detail = "; ".join(f"{pointer[1:] or 'the body'}: {said}" for pointer, said in faults[:5])
    return Invalid(detail, errors=faults)


def _is_wrong_type(error: Mapping[str, Any]) -> bool:
    return bool(error["type"].endswith("_type"))


def _pointer(error: Mapping[str, Any], body: Any) -> str:
    source, *path = error["loc"]
    if source != "body":
        return json_pointer(*path[:1])
    # Pydantic puts the names of union members in the path; only the body's own keys are kept.
    parts = []
    for position, part in enumerate(path, 1):
        in_list = isinstance(body, list) and isinstance(part, int)
        if in_list or (isinstance(body, dict) and part in body):
            body = body[part]
            parts.append(part)
        elif position == len(path) and error["type"] == "missing":
            parts.append(part)
    return json_pointer(*(str(part)[:200] for part in parts))


def _message(error: Mapping[str, Any]) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "union_tag_not_found":
        return f"needs the field {context['discriminator']}"
    if kind == "union_tag_invalid":
        return f"{context['discriminator']} should be one of {context['expected_tags']}"
    if kind == "string_pattern_mismatch" and r"\x1f" in context["pattern"]:
        return "should hold no line break, tab or other control character"
    message: str = _PLAIN_WORDS.get(kind, error["msg"])
    return message.removeprefix("Value error, ").removeprefix("Input ")
