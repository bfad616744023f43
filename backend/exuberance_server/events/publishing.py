"""Writing events, and forgetting them."""

from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from exuberance_server.database import now
from exuberance_server.events.tables import Event

LIFE = timedelta(minutes=10)


def publish(session: Session, kind: str, series: str | None = None, **data: object) -> None:
    """Tell listeners of a change, if and when this transaction commits."""
    session.add(Event(time=now(session), kind=kind, series=series, data=data))


def prune(session: Session) -> None:
    session.execute(delete(Event).where(Event.time < now(session) - LIFE))
