import asyncio
from typing import Annotated

import sqlalchemy as sa
from fastapi import Body, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.openapi.models import Example

from app import db
from app.audit import AuditRow
from app.auth import keys
from app.auth.keyring import SETTLE_S
from app.auth.models import KeyRow
from app.auth.permissions import Permission, requires
from app.auth.schemas import AuditRecord, Key, KeyCreate, NewKey
from app.errors import Conflict, NotFound
from app.schemas import Page
from app.web.paging import Paging
from app.web.problems import problems
from app.web.routing import make_router
from app.web.storing import Draft, Storing, actor_of

router = make_router("Keys")

KeyId = Annotated[str, Path(description="A key's `id`, not the key itself.")]

EXAMPLES: dict[str, Example] = {
    "instrument": {
        "summary": "For a plate reader's script",
        "value": {"name": "qPCR bench 2", "role": "reader"},
    },
    "lims": {"summary": "For a LIMS", "value": {"name": "LIMS", "role": "lims"}},
}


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
        raise Conflict(f"the first key is made on the server, with {keys.HOW_TO_MAKE_ONE}")

    def prepare() -> Draft:
        key = keys.new_key(body, storing.actor)
        return Draft(
            id=key.id,
            answer=key,
            save=lambda session: keys.save_key(session, key),
            replay=key.model_copy(update={"key": None}),
        )

    response = await storing.create("/v1/keys", prepare)
    response.headers["Cache-Control"] = "no-store"
    await asyncio.sleep(SETTLE_S)
    return response


@router.get("/keys", summary="List keys", dependencies=[requires(Permission.MANAGE)])
def list_keys(page: Paging) -> Page[Key]:
    """Newest first, revoked ones too. Their ids are what `created_by` holds everywhere."""
    with db.read() as session:
        rows, cursor = page.fetch(session, sa.select(KeyRow), KeyRow.id)
    return Page(items=[keys.describe_key(row) for row in rows], next_cursor=cursor)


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
    return keys.describe_key(keys.get_key(key_id))


@router.get("/keys/{key_id}", summary="Get a key", dependencies=[requires(Permission.MANAGE)])
def get_key(key_id: KeyId) -> Key:
    """Its name, role and state. The key itself is not stored."""
    return keys.describe_key(keys.get_key(key_id))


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
    await run_in_threadpool(keys.revoke_key, key_id, actor)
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
    filters = {AuditRow.thing_id: thing_id, AuditRow.created_by: actor, AuditRow.action: action}
    query = sa.select(AuditRow).where(
        *(field == value for field, value in filters.items() if value)
    )
    with db.read() as session:
        rows, cursor = page.fetch(session, query, AuditRow.id)
    records = [
        AuditRecord(
            id=row.id,
            at=row.created_at,
            actor=row.created_by,
            action=row.action,
            thing_id=row.thing_id,
            thing_created_at=row.thing_created_at,
            thing_created_by=row.thing_created_by,
        )
        for row in rows
    ]
    return Page(items=records, next_cursor=cursor)
