"""Takes an event from a decode's end to its endpoints.

A pending delivery always has a task queued, since both are written in one transaction.
"""

import logging
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.core import audit, db
from app.core.jobs.engine import enqueue_task
from app.core.jobs.kinds import JobEnd, Task
from app.webhooks.models import AttemptRow, DeliveryRow, WebhookRow
from app.webhooks.schemas import Event
from app.webhooks.sending import Reply, send
from app.webhooks.settings import WebhookSettings

logger = logging.getLogger(__name__)

GONE = 410
#: A worker's connections to one endpoint. One that hangs leaves threads for the others.
MAX_AT_ONCE = 8

# On PostgreSQL the lock keeps an endpoint from being deleted under the insert that follows,
# whose failure would take the decode's result with it.
_ENABLED = (
    sa.select(WebhookRow.id, WebhookRow.events)
    .where(WebhookRow.disabled_reason.is_(None))
    .with_for_update(read=True, key_share=True)
)
_DUE = (
    sa.select(WebhookRow, DeliveryRow.body, DeliveryRow.failures)
    .join(DeliveryRow)
    .where(DeliveryRow.id == sa.bindparam("id"), DeliveryRow.turn == sa.bindparam("turn"))
)

_slots: dict[str, threading.Semaphore] = {}


def announce(session: Session, end: JobEnd) -> None:
    if end.kind == "decode":
        ids = {"decode_id": end.id, "readout_id": end.readout_id, "design_id": end.design_id}
        announce_event(session, f"decode.{end.status}", end, ids)


def announce_event(session: Session, event: str, end: JobEnd, data: dict[str, Any]) -> None:
    """Queue a delivery to each endpoint that wants the event, along with the job's result."""
    for webhook_id, events in session.connection().execute(_ENABLED).all():
        if event not in events:
            continue
        body = Event.model_validate({"type": event, "timestamp": end.finished_at, "data": data})
        delivery_id = db.new_id("msg")
        row = {
            "id": delivery_id,
            "created_at": end.finished_at,
            "webhook_id": webhook_id,
            "decode_id": end.id,
            "event": event,
            "body": body.model_dump_json(),
            "status": "pending",
            "turn": 0,
            "failures": 0,
            "next_attempt_at": end.finished_at,
        }
        db.insert(session, DeliveryRow, row)
        enqueue_task(session, DELIVER, delivery_id, 0)


def advance(
    session: Session,
    delivery_id: str,
    turn: int | None,
    *,
    delay_s: float | None = None,
    **values: Any,
) -> None:
    """Change the delivery and, given a delay, queue its next attempt.

    Nothing happens if it has moved on from `turn`, as when a task has run twice.
    """
    due = None if delay_s is None else db.now() + timedelta(seconds=delay_s)
    update = sa.update(DeliveryRow).where(DeliveryRow.id == delivery_id)
    if turn is not None:
        update = update.where(DeliveryRow.turn == turn)
    next_turn = session.connection().scalar(
        update.values(turn=DeliveryRow.turn + 1, next_attempt_at=due, **values).returning(
            DeliveryRow.turn
        )
    )
    if next_turn is not None and delay_s is not None:
        enqueue_task(session, DELIVER, delivery_id, next_turn, delay_s=delay_s)


def switch(session: Session, webhook: WebhookRow, off_because: str | None, by: str | None) -> None:
    """Disable the endpoint or, with no reason, enable it."""
    enabled = WebhookRow.disabled_reason.is_(None)
    changed = session.connection().scalar(
        sa.update(WebhookRow)
        .where(WebhookRow.id == webhook.id, enabled if off_because else ~enabled)
        .values(disabled_reason=off_because)
        .returning(WebhookRow.id)
    )
    if changed:
        audit.record(session, f"webhook.{'disabled' if off_because else 'enabled'}", webhook, by)


def retry_delay(failures: int, asked_s: float) -> float | None:
    """The wait after one more failure; None where the schedule is spent."""
    schedule = WebhookSettings.get().webhook_retry_s
    if failures >= len(schedule):
        return None
    # The jitter keeps a backlog from reaching a recovering endpoint all at once.
    return max(schedule[failures], asked_s) * random.uniform(1, 1.1)


@contextmanager
def _slot(webhook_id: str) -> Iterator[bool]:
    slots = _slots.setdefault(webhook_id, threading.Semaphore(MAX_AT_ONCE))
    free = slots.acquire(timeout=1)
    try:
        yield free
    finally:
        if free:
            slots.release()


def deliver(delivery_id: str, turn: int) -> None:
    with db.read() as session:
        due = session.execute(_DUE, {"id": delivery_id, "turn": turn}).first()
    if due is None:
        return
    webhook, body, failures = due
    with _slot(webhook.id) as free:
        if not free:
            wait = random.uniform(2, 10)
            db.write_soon(
                lambda session: advance(session, delivery_id, turn, delay_s=wait)
            ).result()
            return
        at, started = db.now(), time.perf_counter()
        if webhook.disabled_reason is None:
            reply = send(webhook.url, webhook.secret, delivery_id, body)
        else:
            reply = Reply(error="not sent: the webhook is disabled")
    attempt = {
        "id": db.new_id("try"),
        "delivery_id": delivery_id,
        "at": at,
        "status_code": reply.status_code,
        "error": reply.error,
        "elapsed_ms": round((time.perf_counter() - started) * 1000, 1),
    }
    final = reply.error is None or reply.status_code == GONE or webhook.disabled_reason is not None
    delay_s = None if final else retry_delay(failures, reply.retry_after_s)
    status = "delivered" if reply.error is None else "failed" if delay_s is None else "pending"

    def record(session: Session) -> None:
        if reply.status_code == GONE:
            switch(session, webhook, "the endpoint answered 410 Gone", None)
        failed = failures + (reply.error is not None)
        advance(session, delivery_id, turn, delay_s=delay_s, status=status, failures=failed)
        db.insert(session, AttemptRow, attempt)

    try:
        db.write_soon(record).result()
    except sa.exc.IntegrityError:
        # Its webhook or its design was deleted meanwhile.
        return
    entry = {"delivery_id": delivery_id, "webhook_id": webhook.id, "status": status}
    if reply.error is None:
        logger.info("webhook delivered", extra=entry)
    else:
        logger.warning("webhook not delivered", extra=entry | {"error": reply.error})


DELIVER = Task("webhook", deliver)
