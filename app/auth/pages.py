"""Logging in to the pages, and out."""

import re
from urllib.parse import parse_qsl

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from app.auth import logins
from app.auth.keyring import keyring
from app.auth.origins import refuse_cross_site
from app.core.errors import TooLarge
from app.core.web.html import render
from app.core.web.permissions import CHALLENGE, Permission, requires
from app.core.web.routing import make_router

router = make_router("Keys", prefix="")

PUBLIC = [requires(Permission.PUBLIC)]
MAX_FORM_BYTES = 16_384


def own_path(target: str) -> str:
    r"""`target` if a browser would stay on this service by it, and otherwise the home page.

    >>> [own_path(target) for target in ("/v1/decodes?limit=1", "//a", "/\\a", "/\t/a", "a:b")]
    ['/v1/decodes?limit=1', '/', '/', '/', '/']
    """
    return target if re.fullmatch(r"/(?!/)[!-\[\]-~]{0,2000}", target) else "/"


def _form(request: Request, next: str, status: int, error: str | None = None) -> Response:
    response = render(request, "login.html", status, next=own_path(next), error=error)
    if status == 401:
        response.headers.update(CHALLENGE)
    return response


def ask_to_log_in(request: Request) -> Response:
    """The login form, in place of the page that a browser asked for."""
    if request.method != "GET":
        return _form(request, "/", 401, "Nothing was stored. Sign in, then send it again.")
    path, query = request.scope["raw_path"], request.scope["query_string"]
    return _form(request, (path + b"?" + query if query else path).decode("latin-1"), 401)


async def _read_form(request: Request) -> dict[str, str]:
    """Anyone may post here, so far less is read than the service's limit on a body."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            raise TooLarge("the login form takes a key and no more")
    return dict(parse_qsl(body.decode("latin-1")))


async def _end_login(request: Request) -> None:
    if token := request.cookies.get(logins.COOKIE):
        await run_in_threadpool(logins.end, token)


@router.get("/login", summary="The login form", include_in_schema=False, dependencies=PUBLIC)
async def get_login(request: Request, next: str = "/") -> Response:
    """A service with no keys has no use for it, and goes straight on."""
    if not (await keyring.current()).required:
        return RedirectResponse(own_path(next), 303)
    return _form(request, next, 200)


@router.post("/login", summary="Log in", include_in_schema=False, dependencies=PUBLIC)
async def log_in(request: Request) -> Response:
    """Takes the form's `key`, and gives a cookie that stands for it."""
    refuse_cross_site(request)
    form = await _read_form(request)
    next = form.get("next", "/")
    caller = (await keyring.current()).holder_of(form.get("key", "").strip())
    if caller is None:
        return _form(request, next, 401, "That key is unknown or revoked.")
    await _end_login(request)
    response = RedirectResponse(own_path(next), 303)
    response.set_cookie(
        logins.COOKIE,
        await run_in_threadpool(logins.start, caller.key_id),
        httponly=True,
        # Not strict, so that a LIMS can link to a report.
        samesite="lax",
        # The form's own origin tells of HTTPS even where a proxy does not.
        secure=request.headers.get("origin", request.scope["scheme"]).startswith("https"),
    )
    return response


@router.post("/logout", summary="Log out", include_in_schema=False, dependencies=PUBLIC)
async def log_out(request: Request) -> Response:
    """Ends the login in the database, so that a copy of its cookie is of no use."""
    refuse_cross_site(request)
    await _end_login(request)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(logins.COOKIE)
    return response
