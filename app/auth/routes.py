import asyncio
from typing import Annotated

from fastapi import Body, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.auth import store
from app.auth.examples import EXAMPLES
from app.auth.keyring import SETTLE_S
from app.auth.schemas import AuditRecord, Key, KeyCreate, NewKey
from app.core.errors import Conflict, NotFound
from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import make_router
from app.core.web.storing import Storing, actor_of

router = make_router("Keys")

KeyId = Annotated[str, Path(description="A key's `id`, not the key itself.")]


@router.post(
    "/keys",
    status_code=201,
    response_model=NewKey,
    responses=problems(409),
    summary="Make a key",
    dependencies=[requires(Permission.MANAGE)],
)
async def create_key(
    body: Annotated[KeyCreate, Body(openapi_examples=EXAMPLES)], storing: Storing
) -> Response:
    """The answer's `key` is shown this once.

    The first key closes the service to everyone without one, so it is not made here but with
    `poolwise keys create --name NAME --role admin`.
    """
    if storing.actor is None:
        raise Conflict(f"the first key is made on the server, with {store.HOW_TO_MAKE_ONE}")
    response = await storing.create("/v1/keys", lambda: store.draft_key(body, storing.actor))
    response.headers["Cache-Control"] = "no-store"
    await asyncio.sleep(SETTLE_S)
    return response


@router.get("/keys", summary="List keys", dependencies=[requires(Permission.MANAGE)])
def list_keys(page: Paging) -> Page[Key]:
    """Newest first, revoked ones too. Their ids are what `created_by` holds everywhere."""
    return store.list_keys(page)


@router.get(
    "/keys/current",
    responses=problems(404),
    summary="Check a key",
    dependencies=[requires(Permission.ANY_KEY)],
)
def get_current_key(request: Request) -> Key:
    """The name and role of the key that this request carries. Any role may ask."""
    key_id = actor_of(request)
    if key_id is None:
        raise NotFound("this service has no keys yet, and needs none from this machine")
    return store.describe_key(store.get_key(key_id))


@router.get("/keys/{key_id}", summary="Get a key", dependencies=[requires(Permission.MANAGE)])
def get_key(key_id: KeyId) -> Key:
    """Its name, role and state. The key itself is not stored."""
    return store.describe_key(store.get_key(key_id))


@router.post(
    "/keys/{key_id}/revoke",
    responses=problems(409),
    summary="Revoke a key",
    dependencies=[requires(Permission.MANAGE)],
)
async def revoke_key(key_id: KeyId, request: Request) -> Key:
    """Once this has answered, no API process takes the key or its logins. It cannot be undone."""
    actor = actor_of(request)
    if key_id == actor:
        raise Conflict(
            "a key cannot revoke itself; use another admin key, or `poolwise keys revoke`"
        )
    await run_in_threadpool(store.revoke_key, key_id, actor)
    await asyncio.sleep(SETTLE_S)
    return await run_in_threadpool(get_key, key_id)


@router.get("/audit", summary="Read the audit trail", dependencies=[requires(Permission.MANAGE)])
def list_audit_records(
    page: Paging,
    thing_id: Annotated[str | None, Query(description="Only what was done to this.")] = None,
    actor: Annotated[str | None, Query(description="Only what the key with this id did.")] = None,
    action: Annotated[str | None, Query(description="Only this, as `design.deleted`.")] = None,
) -> Page[AuditRecord]:
    """Every deletion and cancellation, and every change to keys and webhooks, newest first.

    Who made a design, readout or job, and when, is on the thing itself.
    """
    return store.list_audit_records(page, thing_id, actor, action)
