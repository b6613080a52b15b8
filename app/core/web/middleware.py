"""What wraps every request: its id, its log line, the body limit, and the last resort."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core import db, logs
from app.core.errors import Problem, TooLarge, Unavailable
from app.core.settings import Settings
from app.core.web.problems import problem_response

logger = logging.getLogger("app.request")

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_ID = re.compile(db.ID_PATTERN)


class Envelope:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started = time.perf_counter()
        headers = Headers(scope=scope)
        given = headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        status = None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self.app(scope, _limited(receive, headers), send_with_id)
        except Exception as error:
            refusal = _refusal(error)
            if status is None:
                await problem_response(Request(scope), refusal)(scope, receive, send_with_id)
        # The path and query may hold a sample id, so only the route and our own ids are logged.
        entry = {
            "method": scope["method"],
            "route": getattr(scope.get("route"), "path", None),
            "ids": _ID.findall(scope["path"]),
            "status": status,
            "actor": scope.get("state", {}).get("actor"),
            "elapsed_ms": round((time.perf_counter() - started) * 1000, 1),
        }
        logger.info("request", extra=entry)


def _limited(receive: Receive, headers: Headers) -> Receive:
    limit = Settings.get().max_body_bytes
    received = 0

    def check(size: int) -> None:
        if size > limit:
            raise TooLarge(
                f"the body is over this service's limit of {limit:,} bytes"
                " (POOLWISE_MAX_BODY_BYTES)"
            )

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    check(int(headers.get("content-length", 0)))
    return counting


def _refusal(error: Exception) -> HTTPException:
    if isinstance(error, HTTPException):
        return error
    if isinstance(error, ClientDisconnect):
        return Problem("the connection closed before the body ended")
    if db.is_outage(error):
        logger.warning("the database does not answer", extra={"exception": type(error).__name__})
        return Unavailable(
            "the database does not answer; try again shortly", headers={"Retry-After": "2"}
        )
    logger.error("unexpected error", exc_info=error)
    return HTTPException(500, "an unexpected error; its request_id finds it in the service's log")
