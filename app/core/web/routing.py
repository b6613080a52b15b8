"""The router that every feature uses."""

import re
from collections import Counter
from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, get_origin

from fastapi import APIRouter, Request, Response, params
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.utils import get_flat_params
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from pydantic import BaseModel
from pydantic_core import to_json

from app.core.errors import Invalid, NotFound, UnsupportedMediaType, json_pointer
from app.core.web.json_body import parse_json
from app.core.web.permissions import check_role

LARGE_BODY = 100_000
# A template sends the filters that it does not use as `status=`.
_BLANK = re.compile(rb"(?:^|&)(?:status|limit)=(?=&|$)")


class JsonRequest(Request):
    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            body = await self.body()
            large = len(body) > LARGE_BODY
            self._json = await run_in_threadpool(parse_json, body) if large else parse_json(body)
        return self._json


class StrictRoute(APIRoute):
    """Refuses what would otherwise become a default: an unknown or repeated query parameter."""

    @cached_property
    def query_parameters(self) -> dict[str, bool]:
        """Whether each may be repeated."""
        return {
            field.alias: _takes_a_list(field.field_info.annotation)
            for field in get_flat_params(self.dependant)
            if not isinstance(field.field_info, params.Path | params.Header | params.Cookie)
        }

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()
        takes_json = self.body_field is not None and not isinstance(
            self.body_field.field_info, params.Form
        )

        async def strict_handler(request: Request) -> Response:
            check_role(request, self.dependencies)
            request.scope["query_string"] = _BLANK.sub(b"", request.scope["query_string"])
            request = JsonRequest(request.scope, request.receive)
            if "\x00" in request.scope["path"]:
                raise NotFound("no id holds a NUL character")
            if request.scope["query_string"]:
                self._check_query(request)
            if takes_json and not sends_json(request) and await request.body():
                raise UnsupportedMediaType(
                    "this route takes JSON; send the header Content-Type: application/json"
                )
            return await handler(request)

        return strict_handler

    def _check_query(self, request: Request) -> None:
        given = request.query_params.multi_items()
        counts = Counter(name for name, _ in given)
        for name, value in given:
            if "\x00" in value:
                fault = "holds a NUL character"
            elif not self.path.startswith("/v1/"):
                continue
            elif name not in self.query_parameters:
                fault = f"is unknown; this route takes {', '.join(self.query_parameters) or 'none'}"
            elif counts[name] > 1 and not self.query_parameters[name]:
                fault = "is given more than once"
            else:
                continue
            raise Invalid(f"the query parameter {name[:80]!r} {fault}", json_pointer(name[:80]))


def _takes_a_list(annotation: Any) -> bool:
    members = getattr(annotation, "__args__", ())
    return get_origin(annotation) is list or any(_takes_a_list(member) for member in members)


def sends_json(request: Request) -> bool:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    return media_type.startswith("application/") and media_type.endswith(("/json", "+json"))


def make_router(tag: str, prefix: str = "/v1") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=StrictRoute)


def json_response(
    content: BaseModel | bytes, status: int = 200, location: str | None = None
) -> Response:
    """An answer serialised where it is called, which for a large one should be in a thread."""
    body = content if isinstance(content, bytes) else to_json(content)
    return Response(body, status, {"Location": location} if location else None, "application/json")


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def attachment(name: str) -> dict[str, str]:
    """The header that has a browser save the answer. `name` is ours, never a user's text."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def in_pieces(lines: Iterator[str], encoding: str = "utf-8") -> Iterator[bytes]:
    """Lines to stream, a good many at a time, since each piece costs a hop between threads."""
    while piece := "".join(islice(lines, 2_000)):
        yield piece.encode(encoding)
