"""Making, finding and revoking keys, and reading the audit trail."""

import hashlib
import secrets
from functools import partial

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.auth.models import KeyRow
from app.auth.schemas import AuditRecord, Key, KeyCreate, NewKey
from app.core import audit, db
from app.core.audit import AuditRow
from app.core.errors import NotFound
from app.core.schemas import Page
from app.core.web.paging import PageRequest, equal_where_given
from app.core.web.storing import Draft

HOW_TO_MAKE_ONE = "`poolwise keys create --name NAME --role admin`"


def digest_of(secret: str) -> str:
    """Keys and tokens are long and random, so a slow hash would add nothing but delay."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_key(asked: KeyCreate, actor: str | None, secret: str | None = None) -> NewKey:
    secret = secret or f"pw_{secrets.token_hex(32)}"
    return NewKey(
        id=db.new_id("key"),
        created_at=db.now(),
        created_by=actor,
        name=asked.name,
        role=asked.role,
        ends_with=secret[-4:],
        revoked_at=None,
        revoked_by=None,
        key=secret,
    )


def save_key(session: Session, key: NewKey) -> None:
    assert key.key is not None
    row = KeyRow(**key.model_dump(exclude={"key"}), digest=digest_of(key.key))
    session.add(row)
    audit.record(session, "key.created", row, key.created_by)


def draft_key(asked: KeyCreate, actor: str | None) -> Draft:
    key = new_key(asked, actor)
    replay = key.model_copy(update={"key": None})
    return Draft(id=key.id, answer=key, write=partial(save_key, key=key), replay=replay)


def describe_key(row: KeyRow) -> Key:
    return Key.model_validate(row, from_attributes=True)


def list_keys(page: PageRequest) -> Page[Key]:
    return page.of(sa.select(KeyRow), KeyRow.id, describe_key)


def all_keys() -> list[KeyRow]:
    with db.read() as session:
        return list(session.scalars(sa.select(KeyRow).order_by(KeyRow.id)))


def get_key(key_id: str) -> KeyRow:
    with db.read() as session:
        row = session.get(KeyRow, key_id)
    if row is None:
        # The id is not echoed: it may be a key, put there by mistake.
        raise NotFound("there is no key with that id; GET /v1/keys lists the ids")
    return row


def revoke_key(key_id: str, actor: str | None) -> None:
    """Revoking a key again changes nothing."""
    row = get_key(key_id)
    with db.write() as session:
        revoked = session.scalar(
            sa.update(KeyRow)
            .where(KeyRow.id == key_id, KeyRow.revoked_at.is_(None))
            .values(revoked_at=db.now(), revoked_by=actor)
            .returning(KeyRow.id)
        )
        if revoked:
            audit.record(session, "key.revoked", row, actor)


def list_audit_records(
    page: PageRequest, thing_id: str | None, actor: str | None, action: str | None
) -> Page[AuditRecord]:
    filters = {AuditRow.thing_id: thing_id, AuditRow.created_by: actor, AuditRow.action: action}
    return page.of(sa.select(AuditRow).where(*equal_where_given(filters)), AuditRow.id, _record)


def _record(row: AuditRow) -> AuditRecord:
    return AuditRecord.model_validate(vars(row) | {"at": row.created_at, "actor": row.created_by})
