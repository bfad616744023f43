"""Passing stored events to this process's listeners, with one query for all of them."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from exuberance_server.database import Database
from exuberance_server.events.tables import Event

logger = logging.getLogger(__name__)

_POLL = 0.1
_BACKLOG = 5000
_LATEST_COMMIT = 10.0
"""Seconds for which an event may still commit after one with a higher id was read."""


class Tail:
    """Reads each event once.

    On Postgres a lower id may commit after a higher one, so the last seconds are read again.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._recent: deque[tuple[float, int]] = deque()
        with database.read() as session:
            self._settled = session.scalar(select(func.max(Event.id))) or 0

    def read(self) -> list[Event]:
        moment = time.monotonic()
        seen = {event_id for _, event_id in self._recent}
        with self._database.read() as session:
            ids = set(session.scalars(select(Event.id).where(Event.id > self._settled))) - seen
            query = select(Event).where(Event.id.between(min(ids), max(ids))) if ids else None
            found = [] if query is None else session.scalars(query.order_by(Event.id)).all()
        while self._recent and self._recent[0][0] < moment - _LATEST_COMMIT:
            self._settled = max(self._settled, self._recent.popleft()[1])
        events = [event for event in found if event.id in ids]
        self._recent.extend((moment, event.id) for event in events)
        return events


class Hub:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._listeners: set[asyncio.Queue[Event]] = set()
        self._polling: asyncio.Task[None] | None = None

    @property
    def listeners(self) -> int:
        return len(self._listeners)

    @asynccontextmanager
    async def listen(self) -> AsyncIterator[asyncio.Queue[Event]]:
        """Receive the events from now on. A listener that falls far behind loses the oldest."""
        queue: asyncio.Queue[Event] = asyncio.Queue(_BACKLOG)
        tail = await asyncio.to_thread(Tail, self._database)
        if not self._listeners:
            self._polling = asyncio.create_task(self._poll(tail))
        self._listeners.add(queue)
        try:
            yield queue
        finally:
            self._listeners.discard(queue)
            if not self._listeners and self._polling is not None:
                self._polling.cancel()

    async def _poll(self, tail: Tail) -> None:
        while True:
            await asyncio.sleep(_POLL)
            try:
                events = await asyncio.to_thread(tail.read)
            except DBAPIError as error:
                logger.warning("Live events wait for the database: %s", type(error.orig).__name__)
                await asyncio.sleep(2)
                continue
            for queue in self._listeners:
                for event in events:
                    if queue.full():
                        queue.get_nowait()
                    queue.put_nowait(event)
