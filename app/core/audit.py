"""Who deleted or stopped what, and when. Who made a thing is on the thing itself."""

from datetime import datetime

from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core import db


class AuditRow(db.Stored):
    """`created_by` and `created_at` are those of the action; the thing's own outlive it here."""

    __tablename__ = "audit_records"

    action: Mapped[str]
    thing_id: Mapped[str] = mapped_column(index=True)
    thing_created_at: Mapped[datetime]
    thing_created_by: Mapped[str | None]


def record(session: Session, action: str, thing: db.Stored, actor: str | None) -> None:
    """Note an `action` such as `design.deleted`, in the transaction that does it."""
    session.add(
        AuditRow(
            id=db.new_id("aud"),
            created_by=actor,
            action=action,
            thing_id=thing.id,
            thing_created_at=thing.created_at,
            thing_created_by=thing.created_by,
        )
    )
