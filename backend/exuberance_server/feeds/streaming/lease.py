"""One stream's right to write to its feed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import uuid4

from sqlalchemy.orm import Session

from exuberance_server.database import Database
from exuberance_server.events.publishing import publish
from exuberance_server.feeds import recording
from exuberance_server.feeds.tables import Feed
from exuberance_server.series.tables import Series


class LeaseEndedError(Exception):
    """The feed was paused, deleted or taken over, or the worker is stopping."""


class Lease:
    """The fence is its name, which every write compares with the feed's, under the feed's lock.

    So clocks only decide when a takeover is tried, never who may write. The lease is also the
    stream's `Clock`, so that its end interrupts every wait.
    """

    def __init__(self, database: Database, series_id: int) -> None:
        self.database, self.series_id = database, series_id
        self.name = uuid4().hex
        self.ended = threading.Event()

    def now(self) -> float:
        return self.database.clock()

    def sleep(self, seconds: float) -> None:
        if self.ended.wait(seconds):
            raise LeaseEndedError

    @contextmanager
    def read(self) -> Iterator[tuple[Session, Feed]]:
        with self.database.read() as session:
            feed = session.get(Feed, self.series_id)
            if feed is None or not self._covers(feed):
                raise LeaseEndedError
            yield session, feed

    @contextmanager
    def write(self) -> Iterator[tuple[Session, Series, Feed]]:
        with self.database.write() as session:
            locked = recording.lock(session, self.series_id)
            if locked is None or not self._covers(locked[1]):
                raise LeaseEndedError
            yield session, *locked

    def release(self) -> None:
        self.ended.set()
        with self.database.write() as session:
            locked = recording.lock(session, self.series_id)
            if locked is not None and locked[1].lease == self.name:
                series, feed = locked
                feed.lease = feed.leased_until = feed.stream_state = feed.stream_error = None
                publish(session, "series", series.name)

    def _covers(self, feed: Feed) -> bool:
        return feed.lease == self.name and not feed.paused
