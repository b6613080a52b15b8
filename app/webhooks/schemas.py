from datetime import datetime
from typing import Annotated, Literal, get_args

from pydantic import Field

from app.core.schemas import Input, Label, Many, Output, Resource

EventType = Literal["decode.succeeded", "decode.failed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookCreate(Input):
    url: Annotated[str, Field(min_length=1, max_length=2000)]
    """Where events are posted. It must lie within the operator's allow-list."""
    events: Many[EventType] = Field(default=list(get_args(EventType)), min_length=1)
    name: Label | None = None


class WebhookChange(Input):
    enabled: bool


class Webhook(Resource):
    name: str | None
    url: str
    events: list[EventType]
    enabled: bool
    disabled_reason: str | None


class NewWebhook(Webhook):
    secret: str
    """What the receiver checks signatures with. No other route shows it."""


class EventData(Output):
    decode_id: str
    readout_id: str
    design_id: str


class Event(Output):
    """What an endpoint is sent: ids, and no results."""

    type: EventType
    timestamp: datetime
    """When the decode ended."""
    data: EventData


class Attempt(Output):
    at: datetime
    status_code: int | None
    """The endpoint's answer; null where it gave none."""
    error: str | None
    """Why it did not count; null where it did."""
    elapsed_ms: float


class Delivery(Output):
    id: str
    """Sent as the `webhook-id` header of every attempt."""
    created_at: datetime
    webhook_id: str
    event: Event
    status: DeliveryStatus
    next_attempt_at: datetime | None
    attempts: list[Attempt]
    """Oldest first."""
