"""Registering endpoints, and reading them and their deliveries back."""

import base64
import secrets

import sqlalchemy as sa
from sqlalchemy.orm import Session, selectinload

from app.core import audit, db
from app.core.errors import Conflict, Invalid, NotFound
from app.core.schemas import Page
from app.core.web.paging import PageRequest, equal_where_given
from app.core.web.storing import Draft
from app.webhooks.allowlist import Refused, admit
from app.webhooks.models import DeliveryRow, WebhookRow
from app.webhooks.schemas import Attempt, Delivery, Event, NewWebhook, Webhook, WebhookCreate
from app.webhooks.settings import WebhookSettings
from app.webhooks.work import advance, switch


def draft_webhook(asked: WebhookCreate, actor: str | None) -> Draft:
    try:
        url = admit(asked.url, WebhookSettings.get().webhook_allow)
    except Refused as refusal:
        raise Invalid(f"url {refusal}", "/url") from None
    webhook = NewWebhook(
        id=db.new_id("whk"),
        created_at=db.now(),
        created_by=actor,
        name=asked.name,
        url=str(url),
        events=list(dict.fromkeys(asked.events)),
        enabled=True,
        disabled_reason=None,
        secret="whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
    )

    def write(session: Session) -> None:
        row = WebhookRow(**webhook.model_dump(exclude={"enabled"}))
        session.add(row)
        audit.record(session, "webhook.created", row, actor)

    return Draft(id=webhook.id, answer=webhook, write=write)


def get_webhook(webhook_id: str) -> WebhookRow:
    return db.get(WebhookRow, webhook_id, "webhook")


def describe_webhook(row: WebhookRow) -> Webhook:
    return Webhook.model_validate(vars(row) | {"enabled": row.disabled_reason is None})


def list_webhooks(page: PageRequest) -> Page[Webhook]:
    return page.of(sa.select(WebhookRow), WebhookRow.id, describe_webhook)


def enable_webhook(webhook_id: str, enabled: bool, actor: str | None) -> None:
    row = get_webhook(webhook_id)
    with db.write() as session:
        switch(session, row, None if enabled else "an admin disabled it", actor)


def delete_webhook(webhook_id: str, actor: str | None) -> None:
    row = get_webhook(webhook_id)

    def remove(session: Session) -> None:
        delete = sa.delete(WebhookRow).where(WebhookRow.id == webhook_id)
        if session.scalar(delete.returning(WebhookRow.id)):
            audit.record(session, "webhook.deleted", row, actor)

    db.transact(remove)


def _deliveries_of(webhook_id: str) -> sa.Select[DeliveryRow]:
    query = sa.select(DeliveryRow).where(DeliveryRow.webhook_id == webhook_id)
    return query.options(selectinload(DeliveryRow.attempts))


def list_deliveries(
    webhook_id: str, page: PageRequest, status: str | None, decode_id: str | None
) -> Page[Delivery]:
    get_webhook(webhook_id)
    filters = equal_where_given({DeliveryRow.status: status, DeliveryRow.decode_id: decode_id})
    return page.of(_deliveries_of(webhook_id).where(*filters), DeliveryRow.id, describe_delivery)


def get_delivery(webhook_id: str, delivery_id: str) -> Delivery:
    with db.read() as session:
        row = session.scalar(_deliveries_of(webhook_id).where(DeliveryRow.id == delivery_id))
    if row is None:
        raise NotFound.of("delivery to this webhook", delivery_id)
    return describe_delivery(row)


def describe_delivery(row: DeliveryRow) -> Delivery:
    attempts = [Attempt.model_validate(attempt, from_attributes=True) for attempt in row.attempts]
    event = Event.model_validate_json(row.body)
    return Delivery.model_validate(vars(row) | {"event": event, "attempts": attempts})


def draft_retry(webhook_id: str, delivery_id: str, actor: str | None) -> Draft:
    webhook, delivery = get_webhook(webhook_id), get_delivery(webhook_id, delivery_id)
    if webhook.disabled_reason is not None:
        raise Conflict('the webhook is disabled; PATCH it with {"enabled": true} first')

    def write(session: Session) -> None:
        advance(session, delivery_id, None, delay_s=0, status="pending", failures=0)
        audit.record(session, "webhook.retried", webhook, actor)

    pending = delivery.model_copy(update={"status": "pending", "next_attempt_at": db.now()})
    return Draft(id=delivery_id, answer=pending, write=write)
