"""The job that brings a feed up to date."""

import threading
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import httpx
import pandas as pd
from sqlalchemy.orm import Session

from exuberance_server.database import Database, now
from exuberance_server.feeds.following import next_candle_time
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import VENUES, FeedError, Page
from exuberance_server.jobs.running import JobStoppedError, Run
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series import storage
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
    """The task behind pull jobs. Its jobs share each venue's rate limit."""

    def __init__(self, settings: Settings, database: Database, client: httpx.Client) -> None:
        self._poll = timedelta(seconds=settings.trade_poll_seconds)
        self._clock = _JobClock(database)
        self._venues = {
            name: venue(client, settings.venue_urls.get(name, venue.default_url), self._clock)
            for name, venue in VENUES.items()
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
        failure = None
        try:
            self._catch_up(run, series, feed)
        except FeedError as error:
            failure = error
        with run.write() as session:
            self._schedule(session, session.get_one(Feed, series.id), series, failure)
            run.finish(session, None if failure is None else str(failure))

    def _catch_up(self, run: Run, series: Series, feed: Feed) -> None:
        label, added = self._venues[feed.venue].label, 0
        run.report(stage=f"Asking {label}")
        covered: list[int] = []
        for page in self._pages(series, feed):
            with run.write() as session:
                added += _store(session, series.id, page)
                session.get_one(Feed, series.id).cursor = page.cursor
            covered = sorted([*covered, *(row.time for row in page.rows[:1] + page.rows[-1:])])
            noun = "trades" if series.kind == "trades" else "candles"
            run.report(self._share(series, feed, covered), f"{added:,} {noun} from {label}")
            del covered[1:-1]

    def _pages(self, series: Series, feed: Feed) -> Iterator[Page[Any]]:
        venue, since = self._venues[feed.venue], to_micros(feed.since) if feed.since else None
        if series.interval is None:
            return venue.trades(feed.symbol, since or 0, feed.cursor)
        return venue.candles(feed.symbol, series.interval, since, feed.cursor)

    def _share(self, series: Series, feed: Feed, covered: list[int]) -> float:
        """How much of the missing time has been read, whichever way the venue pages."""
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


def _store(session: Session, series_id: int, page: Page[Any]) -> int:
    if not page.rows:
        return 0
    series = session.get_one(Series, series_id, with_for_update={"key_share": True})
    frame = pd.DataFrame(page.rows)
    if series.kind == "trades":
        return storage.store_numbered_trades(
            session, series, frame.rename(columns={"id": "ordinal"})
        ).added
    return storage.store_bars(session, series, frame, overwrite=True).added
