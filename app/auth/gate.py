"""Finds out who sent each request, before it is routed or its body is read."""

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.auth import logins
from app.auth.keyring import Keys, keyring
from app.auth.origins import refuse_cross_site, why_not_local
from app.auth.pages import ask_to_log_in
from app.auth.store import HOW_TO_MAKE_ONE
from app.core.errors import Forbidden, Unauthorized
from app.core.web.html import wants_page
from app.core.web.permissions import CHALLENGE, NEEDS_KEY, Caller

#: Any other path needs a key, whatever its route declares and whether or not it has one.
PUBLIC_PATHS = frozenset({"/healthz", "/readyz", "/docs", "/openapi.json", "/login", "/logout"})
PUBLIC_FOLDER = "/static-offline-docs/"


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, path = Request(scope), scope["path"].removesuffix("/")
        public = path in PUBLIC_PATHS or path.startswith(PUBLIC_FOLDER)
        # A health check must get its answer while the database is down.
        if public and (keyring.latest.required or why_not_local(request) is None):
            return await self.app(scope, receive, send)

        keys = await keyring.current()
        state = scope.setdefault("state", {})
        if not keys.required:
            _refuse_strangers(request)
            state["keyless"] = True
        elif not public:
            caller = await _identify(request, keys)
            if caller is None:
                if not wants_page(request):
                    raise Unauthorized(NEEDS_KEY, headers=CHALLENGE)
                return await ask_to_log_in(request)(scope, receive, send)
            state.update(caller=caller, actor=caller.key_id)
            if caller.logged_in:
                send = _uncached(send)
        await self.app(scope, receive, send)


def _refuse_strangers(request: Request) -> None:
    if reason := why_not_local(request):
        raise Forbidden(
            f"this request {reason}, and until it has a key this service answers only its own"
            f" machine; make one there with {HOW_TO_MAKE_ONE}"
        )


async def _identify(request: Request, keys: Keys) -> Caller | None:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        if caller := keys.holder_of(key.strip()):
            return caller
        raise Unauthorized(
            "this key is unknown or revoked; an admin can make another",
            headers={"WWW-Authenticate": 'Bearer error="invalid_token"'},
        )
    if token := request.cookies.get(logins.COOKIE):
        refuse_cross_site(request)
        return await run_in_threadpool(logins.holder_of, token)
    return None


def _uncached(send: Send) -> Send:
    """Caches keep their hands off the answer to an Authorization header, but not to a cookie."""

    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message)["Cache-Control"] = "no-store"
        await send(message)

    return sending
