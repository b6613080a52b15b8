from typing import Annotated

from fastapi import Body, Path, Query, Request, Response

from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import make_router
from app.core.web.storing import Storing, actor_of
from app.webhooks import store
from app.webhooks.examples import CHANGES, WEBHOOKS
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
    return store.list_webhooks(page)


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
    store.enable_webhook(webhook_id, body.enabled, actor_of(request))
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
    return store.list_deliveries(webhook_id, page, status, decode_id)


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
    return await storing.create(
        f"/v1/webhooks/{webhook_id}/deliveries",
        lambda: store.draft_retry(webhook_id, delivery_id, storing.actor),
        status=202,
    )
