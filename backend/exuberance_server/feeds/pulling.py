"""The job that brings a feed up to date."""

import threading
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import httpx
from sqlalchemy.orm import Session

from exuberance_server.database import Database, now
from exuberance_server.feeds import recording
from exuberance_server.feeds.connecting import open_venue
from exuberance_server.feeds.following import next_candle_time
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import VENUES, FeedError, Page
from exuberance_server.jobs.running import JobStoppedError, Run
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series.tables import Series
from exuberance_server.settings import Settings

_LONGEST_BACKOFF = 3600


class _JobClock(threading.local):
    """The venues' clock. Each thread waits through its own job, so that a wait can be cancelled."""

    run: Run

    def __init__(self, database: Database) -> None:
        self._database = database

    def now(self) -> float:
        return self._database.clock()

    def sleep(self, seconds: float) -> None:
        self.run.sleep(seconds)


class Puller:
    """The task behind pull jobs. They fetch history, and poll what has no stream."""

    def __init__(self, settings: Settings, database: Database, client: httpx.Client) -> None:
        self._poll = timedelta(seconds=settings.trade_poll_seconds)
        self._clock = _JobClock(database)
        self._venues = {
            name: open_venue(name, settings, database, client, self._clock) for name in VENUES
        }

    def __call__(self, run: Run) -> None:
        self._clock.run = run
        with run.database.read() as session:
            series, feed = (
                session.get(Series, run.job.subject_id),
                session.get(Feed, run.job.subject_id),
            )
        if series is None or feed is None:
            raise JobStoppedError
        failure, began, caught_up = None, self._clock.now(), False
        try:
            caught_up = self._catch_up(run, series, feed)
        except FeedError as error:
            failure = error
        with run.write() as session:
            series, feed = _lock(session, series.id)
            if caught_up and series.kind == "trades":
                heard = self._venues[feed.venue].venue_time(began)
                recording.mark_complete(session, series, feed, heard)
            self._schedule(session, feed, series, failure)
            run.finish(session, None if failure is None else str(failure))

    def _catch_up(self, run: Run, series: Series, feed: Feed) -> bool:
        """Read to the venue's newest row, or return False on leaving the rest to the stream."""
        label, added = self._venues[feed.venue].label, 0
        run.report(stage=f"Asking {label}")
        covered: list[int] = []
        for page in self._pages(series, feed):
            with run.write() as session:
                current, fed = _lock(session, series.id)
                if series.kind != "trades":
                    added += recording.store_candles(session, current, fed, page)
                elif _overtaken(fed, page):
                    return False
                else:
                    added += recording.store_trades(session, current, fed, page)
            covered = sorted([*covered, *(row.time for row in page.rows[:1] + page.rows[-1:])])
            noun = "trades" if series.kind == "trades" else "candles"
            run.report(self._share(series, feed, covered), f"{added:,} {noun} from {label}")
            del covered[1:-1]
        return True

    def _pages(self, series: Series, feed: Feed) -> Iterator[Page[Any]]:
        venue, since = self._venues[feed.venue], to_micros(feed.since) if feed.since else None
        if series.interval is None:
            return recording.missing_trades(venue, feed, self._clock)
        return venue.candles(feed.symbol, series.interval, since, feed.cursor)

    def _share(self, series: Series, feed: Feed, covered: list[int]) -> float:
        """How much of the missing time has been read."""
        if not covered:
            return 0.0
        known = series.last_time or (feed.since if series.kind == "trades" else None)
        missing = self._clock.now() * SECOND - (to_micros(known) if known else covered[0])
        return min((covered[-1] - covered[0]) / max(missing, 1), 0.99)

    def _schedule(
        self, session: Session, feed: Feed, series: Series, failure: FeedError | None
    ) -> None:
        moment = now(session)
        if failure is None:
            feed.pulled_at, feed.failures, feed.error = moment, 0, None
            interval = series.interval
            feed.due_at = next_candle_time(moment, interval) if interval else moment + self._poll
            return
        wait = max(min(60 * 2 ** min(feed.failures, 6), _LONGEST_BACKOFF), failure.retry_after or 0)
        feed.failures, feed.error = feed.failures + 1, str(failure)
        feed.due_at = None if failure.permanent else moment + timedelta(seconds=wait)


def _lock(session: Session, series_id: int) -> tuple[Series, Feed]:
    if (locked := recording.lock(session, series_id)) is None:
        raise JobStoppedError
    return locked


def _overtaken(feed: Feed, page: Page[Any]) -> bool:
    """Say whether the stream has joined on. A pull might chase a busy market for ever."""
    if not page.seen or feed.complete_until is None:
        return False
    last = page.seen[-1]
    return bool(last.id < recording.last_id(feed) and last.time < to_micros(feed.complete_until))
