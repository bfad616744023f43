"""The delivery log, and redelivery."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from sqlalchemy import select
from sqlalchemy.orm import selectinload

from exuberance_server.alerts import records
from exuberance_server.alerts.channel_schemas import AttemptRead, DeliveryQuery, DeliveryRead
from exuberance_server.alerts.records import RowId
from exuberance_server.alerts.tables import Delivery
from exuberance_server.database import now
from exuberance_server.events.publishing import publish
from exuberance_server.web.dependencies import Db
from exuberance_server.web.tables import CSV_REPLY, Page, list_reply

router = APIRouter()


@router.get("/deliveries", response_model=Page[DeliveryRead], responses=CSV_REPLY)
def list_deliveries(query: Annotated[DeliveryQuery, Query()], request: Request, db: Db) -> Any:
    """Each event on each of its channels, newest first, with every attempt."""
    wanted = query.model_dump(include={"channel_id", "event_id", "state"}, exclude_none=True)
    deliveries = select(Delivery).filter_by(**wanted).order_by(Delivery.id.desc())
    loaded = deliveries.options(selectinload(Delivery.event), selectinload(Delivery.attempts))
    with db.read() as session:
        shown, total = records.page(session, loaded, query)
        items = [_read(delivery) for delivery in shown]
    return list_reply(items, total, query, request, "deliveries")


@router.get("/deliveries/{delivery_id}")
def get_delivery(delivery_id: RowId, db: Db) -> DeliveryRead:
    with db.read() as session:
        return _read(records.get(session, Delivery, delivery_id))


@router.post("/deliveries/{delivery_id}/redeliver", status_code=202)
def redeliver(delivery_id: RowId, db: Db) -> DeliveryRead:
    """Send the event again, under the same id and with a fresh run of attempts."""
    with db.write() as session:
        delivery = records.get(session, Delivery, delivery_id, lock=True)
        delivery.state, delivery.tries, delivery.settled = "pending", 0, []
        delivery.due_at = delivery.queued_at = now(session)
        publish(session, "delivery")
        return _read(delivery)


def _read(delivery: Delivery) -> DeliveryRead:
    due_at = max(delivery.due_at, delivery.channel.resting_until or delivery.due_at)
    return DeliveryRead.model_validate(
        {
            "id": delivery.id,
            "event_id": delivery.event_id,
            "title": delivery.event.title,
            "channel_id": delivery.channel_id,
            "channel": delivery.channel.name,
            "state": delivery.state,
            "queued_at": delivery.queued_at,
            "due_at": due_at if delivery.state == "pending" else None,
            "attempts": [AttemptRead.model_validate(attempt) for attempt in delivery.attempts],
        }
    )
