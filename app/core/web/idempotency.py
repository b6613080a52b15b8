"""The record of an `Idempotency-Key`, written in the transaction of the thing that it made."""

import hashlib
import json
from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.core import db


class IdempotencyRow(db.Base):
    __tablename__ = "idempotency_keys"

    #: SHA-256 of the caller and the key. Of two concurrent requests, only one can insert it.
    digest: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=db.now)
    thing_id: Mapped[str]
    #: Packed; null where the first request waited, so that its answer was not yet known.
    answer: Mapped[bytes | None]
    design_id: Mapped[str | None] = mapped_column(
        ForeignKey("designs.id", ondelete="CASCADE"), index=True
    )


def digest_of(actor: str | None, key: str) -> str:
    return hashlib.sha256(json.dumps([actor, key]).encode()).hexdigest()


def stored_under(actor: str | None, key: str) -> str | None:
    """The id of the thing that this caller has used the key for."""
    with db.read() as session:
        row = session.get(IdempotencyRow, digest_of(actor, key))
    return row.thing_id if row else None
