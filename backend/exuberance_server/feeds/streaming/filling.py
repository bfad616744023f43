"""Fetching over REST what a stream has missed."""

import time

from exuberance_server.feeds import recording
from exuberance_server.feeds.streaming.inbox import Inbox, Link
from exuberance_server.feeds.streaming.lease import Lease
from exuberance_server.feeds.streaming.timing import Timing
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import NO_ID, FeedError, Page, Trade, Venue
from exuberance_server.jobs import ledger

_MOST_MISSES = 5


class Filler:
    """Only the venue's history can make a gap of a hole. A wild id in the stream never does."""

    def __init__(self, lease: Lease, inbox: Inbox, timing: Timing, venue: Venue) -> None:
        self.error: str | None = None
        self._lease, self._inbox, self._timing, self._venue = lease, inbox, timing, venue
        self._failures = self._misses = 0
        self._refused_since: float | None = None

    def step(self) -> None:
        link = self._inbox.link
        due, is_new = link.highest, link.open and not link.checked
        self._lease.sleep(self._timing.reordering)
        is_quiet = link.open and time.monotonic() - link.quiet_since > self._timing.quiet
        has_hole = link.fault is None and self._inbox.lacks(due)
        if not has_hole:
            self._misses = 0
        if not (has_hole or is_new or is_quiet) or (feed := self._unless_pulled()) is None:
            return
        try:
            added = self._fill(feed, link, to_the_end=is_quiet)
        except FeedError as error:
            self._fail(error, feed, due)
            return
        self.error, self._failures, self._refused_since = None, 0, None
        if is_quiet and added and not is_new and link.highest == due:
            link.fault = "has stopped sending trades"
        link.checked, link.quiet_since = True, time.monotonic()
        if self._inbox.lacks(due):
            self._miss(link)

    def _unless_pulled(self) -> Feed | None:
        """The feed, unless a pull is reading it or has yet to bring its history."""
        with self._lease.read() as (session, feed):
            pull = ledger.last_pull(session, feed.series_id)
        return None if feed.pulled_at is None or (pull and pull.state == "running") else feed

    def _fill(self, feed: Feed, link: Link, to_the_end: bool) -> int:
        """Read on until the stream's own trades follow, or the venue has no more."""
        began, added = self._lease.now(), 0
        for page in recording.missing_trades(self._venue, feed, self._lease):
            if page.seen:
                # The stream may have some that the history lacks.
                held = self._inbox.held(page.seen[-1].id)
                added += self._store(self._page(feed, [*page.seen, *held]))
            if not to_the_end and link.highest != NO_ID and not self._inbox.lacks(link.highest):
                return added
        if not self._inbox.lacks(link.highest):
            with self._lease.write() as (session, series, current):
                recording.mark_complete(session, series, current, self._venue.venue_time(began))
        return added

    def _page(self, feed: Feed, trades: list[Trade]) -> Page[Trade]:
        return self._venue.trade_page(trades, recording.since(feed))

    def _store(self, page: Page[Trade], cause: str | None = None) -> int:
        with self._lease.write() as (session, series, feed):
            added = recording.store_trades(session, series, feed, page, cause)
        self._inbox.settle(recording.last_id(feed))
        return added

    def _miss(self, link: Link) -> None:
        """The history ends before the hole does: it is late, or the stream is wrong."""
        self._misses += 1
        if self._misses < _MOST_MISSES:
            self._lease.sleep(self._timing.pause(self._misses))
        else:
            link.fault, self._misses = "is ahead of the venue's history, or numbered otherwise", 0

    def _fail(self, error: FeedError, feed: Feed, due: int) -> None:
        """Wait out an outage for as long as it lasts, but a refusal only for a while."""
        self.error, self._failures = str(error), self._failures + 1
        moment = time.monotonic()
        self._refused_since = (self._refused_since or moment) if error.permanent else None
        given_up = self._refused_since and moment - self._refused_since >= self._timing.refusal
        if given_up and (held := self._inbox.held(due)):
            self._store(self._page(feed, held), cause=self.error)
        self._lease.sleep(max(self._timing.pause(self._failures), error.retry_after or 0))
