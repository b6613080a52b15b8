"""Browser logins. They are kept in the database, so every API process knows them."""

import secrets
from datetime import timedelta

import sqlalchemy as sa

from app.auth.models import KeyRow, LoginRow
from app.auth.ownership import KeyHolder
from app.auth.settings import AuthSettings
from app.auth.store import digest_of
from app.core import db
from app.core.roles import Role
from app.core.web.permissions import Caller

COOKIE = "poolwise_login"


def start(key_id: str) -> str:
    """The token of a new login."""
    token = secrets.token_urlsafe(32)
    expires_at = db.now() + timedelta(hours=AuthSettings.get().login_hours)
    with db.write() as session:
        session.execute(sa.delete(LoginRow).where(LoginRow.expires_at < db.now()))
        session.add(LoginRow(digest=digest_of(token), key_id=key_id, expires_at=expires_at))
    return token


def holder_of(token: str) -> Caller | None:
    query = (
        sa.select(KeyRow)
        .join(LoginRow)
        .where(
            LoginRow.digest == digest_of(token),
            LoginRow.expires_at > db.now(),
            KeyRow.revoked_at.is_(None),
        )
    )
    with db.read() as session:
        key = session.scalar(query)
    return None if key is None else KeyHolder(key.id, key.name, Role(key.role), logged_in=True)


def end(token: str) -> None:
    with db.write() as session:
        session.execute(sa.delete(LoginRow).where(LoginRow.digest == digest_of(token)))
