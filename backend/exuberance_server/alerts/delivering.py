"""Sending what is due, at least once.

A channel has one attempt under way at a time, in a thread of its own, so one that stalls holds up
no other. A worker takes a lease on the channel; if it dies, another goes on when that has run out.
"""

import logging
import threading
import time
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, bindparam, or_, select, update
from sqlalchemy.orm import Session

from exuberance_server.alerts import messages
from exuberance_server.alerts.channels import Outcome, send
from exuberance_server.alerts.channels.base import Message
from exuberance_server.alerts.channels.network import Reach
from exuberance_server.alerts.tables import Attempt, Channel, Delivery
from exuberance_server.database import Database, now
from exuberance_server.events.publishing import publish
from exuberance_server.settings import Settings

logger = logging.getLogger(__name__)

_PATIENCE = timedelta(days=2)
_LEAST_TRIES = 20
"""Downtime uses up the patience, and must not be taken for a receiver that keeps failing."""


class Pace(NamedTuple):
    """In seconds."""

    timeout: float = Reach().timeout
    lease: float = 45
    first_wait: float = 5
    longest_wait: float = 1800


class _Claim(NamedTuple):
    delivery_id: int
    attempt_id: int
    until: datetime
    settings: dict[str, Any]
    message: Message


class Courier:
    def __init__(
        self, database: Database, settings: Settings, stopping: threading.Event, pace: Pace
    ) -> None:
        self._database, self._stopping, self._pace = database, stopping, pace
        self._public_url = settings.public_url
        self._reach = Reach(settings.allow_private_targets, pace.timeout)
        self._lanes: dict[int, threading.Thread] = {}

    def __call__(self) -> None:
        """Start a thread for each channel that is free and has something due, or was abandoned."""
        with self._database.read() as session:
            channel_ids = session.connection().scalars(_READY, {"now": now(session)}).all()
        self._lanes = {key: lane for key, lane in self._lanes.items() if lane.is_alive()}
        for channel_id in set(channel_ids) - set(self._lanes):
            lane = threading.Thread(target=self._drain, args=[channel_id], daemon=True)
            self._lanes[channel_id] = lane
            lane.start()

    def wait(self, seconds: float = 1.5) -> None:
        """Give the attempts under way some time to end."""
        deadline = time.monotonic() + seconds
        for lane in self._lanes.values():
            lane.join(max(deadline - time.monotonic(), 0))

    def _drain(self, channel_id: int) -> None:
        try:
            with self._database.write() as session:
                claim = self._claim(session, channel_id)
            while claim is not None:
                outcome = send(claim.settings, claim.message, self._reach)
                with self._database.write() as session:
                    self._record(session, channel_id, claim, outcome)
                    claim = self._claim(session, channel_id)
        except Exception:
            logger.exception("Delivery to channel %d stopped, and will go on", channel_id)
            self._stopping.wait(self._pace.first_wait)

    def _claim(self, session: Session, channel_id: int) -> _Claim | None:
        if self._stopping.is_set():
            return None
        free = select(Channel).where(Channel.id == channel_id, *_free(now(session)))
        if (channel := session.scalar(free.with_for_update(key_share=True))) is None:
            return None
        if channel.busy_until is not None:
            _give_up_on_its_worker(session, channel)
        oldest = (
            select(Delivery).where(*_due(now(session), channel_id)).order_by(Delivery.id).limit(1)
        )
        if (delivery := session.scalar(oldest)) is None:
            return None
        attempt = Attempt(delivery_id=delivery.id, started_at=now(session))
        session.add(attempt)
        channel.busy_until = until = attempt.started_at + timedelta(seconds=self._pace.lease)
        delivery.tries += 1
        message = messages.of_event(delivery.event, self._public_url)
        message = message._replace(settled=delivery.settled)
        session.flush()
        return _Claim(delivery.id, attempt.id, until, channel.settings, message)

    def _record(self, session: Session, channel_id: int, claim: _Claim, outcome: Outcome) -> None:
        channel = session.get(Channel, channel_id, with_for_update={"key_share": True})
        if channel is None or (delivery := session.get(Delivery, claim.delivery_id)) is None:
            return
        moment, attempt = now(session), session.get_one(Attempt, claim.attempt_id)
        attempt.finished_at, attempt.detail = moment, outcome.detail
        attempt.outcome = "delivered" if outcome.ok else "failed"
        if channel.busy_until == claim.until:
            channel.busy_until = None
        if outcome.retry_after:
            channel.resting_until = moment + timedelta(seconds=outcome.retry_after)
        if outcome.ok:
            delivery.state = "delivered"
        elif delivery.state == "pending":
            delivery.settled = [*delivery.settled, *outcome.settled]
            doubled = self._pace.first_wait * 2 ** min(delivery.tries - 1, 30)
            delivery.due_at = moment + timedelta(seconds=min(doubled, self._pace.longest_wait))
            if moment - delivery.queued_at >= _PATIENCE and delivery.tries >= _LEAST_TRIES:
                delivery.state = "failed"
                logger.warning("Gave up sending %s to channel %d", delivery.event_id, channel_id)
        publish(session, "delivery")


def _give_up_on_its_worker(session: Session, channel: Channel) -> None:
    its = select(Delivery.id).filter_by(channel_id=channel.id)
    session.execute(
        update(Attempt)
        .where(Attempt.delivery_id.in_(its), Attempt.outcome == "sending")
        .values(outcome="interrupted", detail="The worker stopped; it may have arrived.")
    )
    channel.busy_until = None


def _due(moment: Any, channel_id: Any) -> list[ColumnElement[bool]]:
    waiting = [Delivery.state == "pending", Delivery.channel_id == channel_id]
    return [*waiting, Delivery.due_at <= moment]


def _free(moment: Any) -> list[ColumnElement[bool]]:
    ends = (Channel.busy_until, Channel.resting_until)
    return [or_(end.is_(None), end <= moment) for end in ends]


_HAS_WORK = select(Delivery.id).where(*_due(bindparam("now"), Channel.id)).exists()
_READY = select(Channel.id).where(
    *_free(bindparam("now")), _HAS_WORK | Channel.busy_until.is_not(None)
)
