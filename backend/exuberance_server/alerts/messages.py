"""Events, and the test of a channel, as they are handed to channels."""

from datetime import UTC, datetime

from exuberance.results import jsonable
from exuberance_server.alerts.channels.base import Message
from exuberance_server.alerts.outbox import new_id
from exuberance_server.alerts.schemas import EventRead
from exuberance_server.alerts.tables import Alert


def of_event(event: Alert, public_url: str | None) -> Message:
    link = (public_url or event.origin) + event.link
    data = EventRead.model_validate(event).model_dump(mode="json", exclude={"read", "silenced"})
    return Message(
        event.id,
        f"[Late] {event.title}" if event.late else event.title,
        f"{event.detail}\nRule: {event.rule}",
        link,
        {
            "type": f"alert.{event.status}",
            "timestamp": data["created_at"],
            "data": data | {"link": link},
        },
    )


def trial(origin: str) -> Message:
    data = {
        "id": new_id(),
        "title": "Test from Exuberance",
        "detail": "This channel works. No rule has fired.",
        "link": f"{origin}/alerts",
    }
    document = {"type": "alert.test", "timestamp": jsonable(datetime.now(UTC)), "data": data}
    return Message(data["id"], data["title"], data["detail"], data["link"], document)
