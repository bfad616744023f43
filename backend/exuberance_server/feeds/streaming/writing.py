"""Storing the inbox's trades, in order and without holes."""

import time

from exuberance_server.feeds import recording
from exuberance_server.feeds.streaming.inbox import Inbox, Link
from exuberance_server.feeds.streaming.lease import Lease
from exuberance_server.feeds.streaming.timing import Timing
from exuberance_server.feeds.venues import VENUES
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series.tables import Series

_LARGEST_BATCH = 20_000
_STAMPING_SLACK = 5 * SECOND


class Writer:
    def __init__(self, lease: Lease, inbox: Inbox, timing: Timing) -> None:
        self._lease, self._inbox, self._timing = lease, inbox, timing
        self._heard = 0

    def step(self) -> None:
        began = time.monotonic()
        backlog = self._write() == _LARGEST_BATCH
        self._lease.sleep(0 if backlog else began + self._timing.batch - time.monotonic())

    def _write(self) -> int:
        link = self._inbox.link
        # In this order: what was sent before the heartbeat is then among the ids looked for.
        heard, highest = link.heard, link.highest
        with self._lease.read() as (session, feed):
            stored = recording.last_id(feed)
            _check_numbering(link, stored, session.get_one(Series, feed.series_id))
        self._inbox.settle(stored)
        run = self._inbox.run(_LARGEST_BATCH)
        reached = run[-1].id if run else stored
        if reached < highest or link.fault or heard == self._heard:
            heard = 0
        if run or heard:
            page = VENUES[feed.venue].trade_page(run, recording.since(feed))
            with self._lease.write() as (session, series, feed):
                if run:
                    recording.store_trades(session, series, feed, page)
                recording.mark_complete(session, series, feed, heard)
            self._inbox.settle(reached)
            self._heard = heard or self._heard
        return len(run)


def _check_numbering(link: Link, stored: int, series: Series) -> None:
    """New trades under old ids would be dropped as repeats, and the market seem quiet."""
    latest = link.latest
    if latest is None or latest.id > stored or series.last_time is None:
        return
    if latest.time > to_micros(series.last_time) + _STAMPING_SLACK:
        link.fault = "numbers its trades otherwise than the venue's history does"
