from datetime import datetime

from pydantic import Field

from app.core.roles import Role
from app.core.schemas import Input, Label, Output, Resource


class KeyCreate(Input):
    name: Label
    """Who or what holds it."""
    role: Role = Field(strict=False)


class Key(Resource):
    created_by: str | None
    """The id of the key that made it; null where the command line or the environment did."""
    name: str
    role: Role
    ends_with: str
    """The key's last four characters, to tell it by."""
    revoked_at: datetime | None
    revoked_by: str | None


class NewKey(Key):
    key: str | None
    """Shown this once: only its hash is stored. A replay by `Idempotency-Key` has null here."""


class AuditRecord(Output):
    id: str
    at: datetime
    actor: str | None
    """The id of the key that did it; null for the command line and the service itself, and
    where the service had no keys."""
    action: str
    """Such as `design.deleted`, `decode.cancelled`, `key.revoked` or `webhook.disabled`."""
    thing_id: str
    thing_created_at: datetime
    thing_created_by: str | None
