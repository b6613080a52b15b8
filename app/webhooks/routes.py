from typing import Annotated

import sqlalchemy as sa
from fastapi import Body, Path, Query, Request, Response
from fastapi.openapi.models import Example

from app import db
from app.auth.permissions import Permission, requires
from app.schemas import Page
from app.web.paging import Paging
from app.web.problems import problems
from app.web.routing import make_router
from app.web.storing import Storing, actor_of
from app.webhooks import store
from app.webhooks.delivery import switch
from app.webhooks.models import DeliveryRow, WebhookRow
from app.webhooks.schemas import (
    Delivery,
    DeliveryStatus,
    NewWebhook,
    Webhook,
    WebhookChange,
    WebhookCreate,
)

router = make_router("Webhooks")

WebhookId = Annotated[str, Path(description="The `id` that `POST /v1/webhooks` gave.")]
DeliveryId = Annotated[str, Path(description="A delivery's `id`, sent as `webhook-id`.")]
ADMIN = [requires(Permission.MANAGE)]

WEBHOOKS: dict[str, Example] = {
    "every_decode": {
        "summary": "Tell a LIMS of every decode",
        "description": "The operator's `POOLWISE_WEBHOOK_ALLOW` must hold the URL's host.",
        "value": {"url": "https://lims.example.org/hooks/poolwise", "name": "LIMS"},
    },
    "failures": {
        "summary": "Failures alone",
        "value": {"url": "https://lims.example.org/hooks/alerts", "events": ["decode.failed"]},
    },
}
CHANGES: dict[str, Example] = {
    "enable": {"summary": "Switch it on", "value": {"enabled": True}},
    "disable": {"summary": "Switch it off", "value": {"enabled": False}},
}


@router.post(
    "/webhooks",
    status_code=201,
    response_model=NewWebhook,
    summary="Register an endpoint",
    dependencies=ADMIN,
)
async def create_webhook(
    body: Annotated[WebhookCreate, Body(openapi_examples=WEBHOOKS)], storing: Storing
) -> Response:
    """From now on the URL is posted an event whenever a decode succeeds or fails.

    Keep the answer's `secret`, with which any Standard Webhooks library checks the signatures.
    """
    response = await storing.create(
        "/v1/webhooks", lambda: store.draft_webhook(body, storing.actor)
    )
    response.headers["Cache-Control"] = "no-store"
    return response


@router.get("/webhooks", summary="List endpoints", dependencies=ADMIN)
def list_webhooks(page: Paging) -> Page[Webhook]:
    """Newest first, without their secrets."""
    with db.read() as session:
        rows, cursor = page.fetch(session, sa.select(WebhookRow), WebhookRow.id)
    return Page(items=[store.describe_webhook(row) for row in rows], next_cursor=cursor)


@router.get("/webhooks/{webhook_id}", summary="Get an endpoint", dependencies=ADMIN)
def get_webhook(webhook_id: WebhookId) -> Webhook:
    """Its URL and events, and why it is disabled if it is."""
    return store.describe_webhook(store.get_webhook(webhook_id))


@router.patch("/webhooks/{webhook_id}", summary="Switch an endpoint on or off", dependencies=ADMIN)
def change_webhook(
    webhook_id: WebhookId,
    body: Annotated[WebhookChange, Body(openapi_examples=CHANGES)],
    request: Request,
) -> Webhook:
    """A disabled endpoint is sent nothing, and never hears of decodes that end meanwhile."""
    row = store.get_webhook(webhook_id)
    with db.write() as session:
        switch(session, row, None if body.enabled else "an admin disabled it", actor_of(request))
    return get_webhook(webhook_id)


@router.delete(
    "/webhooks/{webhook_id}", status_code=204, summary="Delete an endpoint", dependencies=ADMIN
)
def delete_webhook(webhook_id: WebhookId, request: Request) -> None:
    """Removes it, with its pending deliveries and its log."""
    store.delete_webhook(webhook_id, actor_of(request))


@router.get(
    "/webhooks/{webhook_id}/deliveries", summary="Read the delivery log", dependencies=ADMIN
)
def list_deliveries(
    webhook_id: WebhookId,
    page: Paging,
    status: Annotated[DeliveryStatus | None, Query(description="Only those in this state.")] = None,
    decode_id: Annotated[str | None, Query(description="Only that of this decode.")] = None,
) -> Page[Delivery]:
    """Each event for this endpoint with its attempts, newest first."""
    store.get_webhook(webhook_id)
    query = store.deliveries_of(webhook_id)
    if status:
        query = query.where(DeliveryRow.status == status)
    if decode_id:
        query = query.where(DeliveryRow.decode_id == decode_id)
    with db.read() as session:
        rows, cursor = page.fetch(session, query, DeliveryRow.id)
    return Page(items=[store.describe_delivery(row) for row in rows], next_cursor=cursor)


@router.get(
    "/webhooks/{webhook_id}/deliveries/{delivery_id}", summary="Get a delivery", dependencies=ADMIN
)
def get_delivery(webhook_id: WebhookId, delivery_id: DeliveryId) -> Delivery:
    """The event as it is sent, and every attempt so far."""
    return store.get_delivery(webhook_id, delivery_id)


@router.post(
    "/webhooks/{webhook_id}/deliveries/{delivery_id}/retry",
    status_code=202,
    response_model=Delivery,
    responses=problems(409),
    summary="Send an event again",
    dependencies=ADMIN,
)
async def retry_delivery(
    webhook_id: WebhookId, delivery_id: DeliveryId, storing: Storing
) -> Response:
    """Sends it now, under the same `webhook-id`, and starts its retry schedule afresh."""
    outcome = await storing.store(lambda: store.draft_retry(webhook_id, delivery_id, storing.actor))
    assert outcome.answer is not None
    return outcome.respond(202, f"/v1/webhooks/{webhook_id}/deliveries", outcome.answer)
