from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.core.schemas import Input, Label, Many, Output, Resource

EventType = Literal["decode.succeeded", "decode.failed", "batch.updated", "batch.completed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookCreate(Input):
    url: Annotated[str, Field(min_length=1, max_length=2000)]
    """Where events are posted. It must lie within the operator's allow-list."""
    events: Many[EventType] = Field(default=["decode.succeeded", "decode.failed"], min_length=1)
    """An endpoint gets those of batches only if it asks for them."""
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


class BatchEventData(Output):
    batch_id: str
    revision: int
    """Drop an event whose revision is below one that you have dealt with."""
    status: str


class Event(Output):
    """What an endpoint is sent: ids, and no results."""

    type: EventType
    timestamp: datetime
    """When the decode ended."""
    data: EventData | BatchEventData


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
