"""Making, finding and revoking keys."""

import hashlib
import secrets

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app import audit, db
from app.auth.models import KeyRow
from app.auth.schemas import Key, KeyCreate, NewKey
from app.errors import NotFound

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


def describe_key(row: KeyRow) -> Key:
    return Key.model_validate(row, from_attributes=True)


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
