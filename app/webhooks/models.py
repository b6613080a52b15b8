from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.core import db


class WebhookRow(db.Stored):
    __tablename__ = "webhooks"

    name: Mapped[str | None]
    url: Mapped[str]
    events: Mapped[list[str]] = mapped_column(sa.JSON)
    #: Unlike a key it cannot be hashed, since signing needs it.
    secret: Mapped[str]
    #: Null while it is enabled.
    disabled_reason: Mapped[str | None]


class AttemptRow(db.Base):
    __tablename__ = "webhook_attempts"

    id: Mapped[str] = mapped_column(primary_key=True)
    delivery_id: Mapped[str] = mapped_column(
        sa.ForeignKey("webhook_deliveries.id", ondelete="CASCADE"), index=True
    )
    at: Mapped[datetime]
    status_code: Mapped[int | None]
    error: Mapped[str | None]
    elapsed_ms: Mapped[float]


class DeliveryRow(db.Base):
    """One event for one endpoint."""

    __tablename__ = "webhook_deliveries"
    __table_args__ = (
        sa.Index(None, "webhook_id", "id"),
        sa.Index(None, "webhook_id", "status", "id"),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    created_at: Mapped[datetime]
    webhook_id: Mapped[str] = mapped_column(sa.ForeignKey("webhooks.id", ondelete="CASCADE"))
    decode_id: Mapped[str] = mapped_column(sa.ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    event: Mapped[str]
    #: The JSON that every attempt sends.
    body: Mapped[str]
    status: Mapped[str]
    #: Rises whenever an attempt is settled or queued. A task of an earlier turn does nothing.
    turn: Mapped[int]
    #: How far into the retry schedule it is.
    failures: Mapped[int]
    next_attempt_at: Mapped[datetime | None]

    attempts: Mapped[list[AttemptRow]] = relationship(order_by=AttemptRow.id, viewonly=True)
