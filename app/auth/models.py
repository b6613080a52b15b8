from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.core import db


class KeyRow(db.Stored):
    """Never deleted: things name it as their maker, and any row at all closes the service."""

    __tablename__ = "api_keys"

    name: Mapped[str]
    role: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    ends_with: Mapped[str]
    revoked_at: Mapped[datetime | None]
    revoked_by: Mapped[str | None]


class LoginRow(db.Base):
    """A browser's login. Its cookie holds a token of its own, never the key."""

    __tablename__ = "logins"

    digest: Mapped[str] = mapped_column(primary_key=True)
    key_id: Mapped[str] = mapped_column(ForeignKey("api_keys.id"))
    expires_at: Mapped[datetime] = mapped_column(index=True)
