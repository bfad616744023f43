"""Writing the live test's rows and bursts. The caller holds the series' lock."""

import numpy as np
import pandas as pd
from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from exuberance.arrays import Ints
from exuberance.bursts import events, flags
from exuberance.bursts.settings import Settings
from exuberance.bursts.stream import BurstMonitor, Update
from exuberance_server.database import now
from exuberance_server.events.publishing import publish
from exuberance_server.intraday.tables import Burst, BurstRange, BurstTest
from exuberance_server.moments import SECOND, from_micros
from exuberance_server.series import rows
from exuberance_server.series.tables import Series

RANGE = 600 * SECOND
TEST_COLUMNS = ("statistic", "threshold", "bandwidth", "status")


def store(
    session: Session, series: Series, news: Update, first: int | None, settings: Settings
) -> bool:
    """Add the tests and bursts from the time ``first`` on, and say whether there were bursts."""
    tests = pd.DataFrame(
        {"time": news.rows.times} | {name: getattr(news.rows, name) for name in TEST_COLUMNS}
    )
    if len(tests := tests if first is None else tests[tests["time"] >= first]):
        rows.insert(session, BurstTest, series.id, tests, replace=series.source != "market")
        _sum_up(session, series.id, int(tests["time"].iloc[0]), int(tests["time"].iloc[-1]))
    # One that began earlier may still have been open at ``first``, and go on from there.
    span = round(settings.bandwidth * SECOND)
    bursts = [burst for burst in news.bursts if first is None or burst.end + span >= first]
    for burst in bursts:
        _keep(session, series.id, burst, first)
    if bursts:
        publish(session, "burst", series.name)
    return bool(bursts)


def retract(
    session: Session,
    series_id: int,
    times: Ints,
    clock: int | None,
    monitor: BurstMonitor,
    first: int | None,
) -> None:
    """Take back what was published for prices that are being tested again.

    That is between ``clock`` and the monitor's, and only where there are ``times``: a silence may
    be a stretch whose trades were pruned, and its results are all that is left of it.
    """
    if monitor.clock is None or not times.size:
        return
    step, gap = (round(span * SECOND) for span in (monitor.settings.step, monitor.settings.gap))
    window = rows.overlap((None if clock is None else clock + 1, monitor.clock), (first, None))
    for stretch in np.split(times, np.flatnonzero(np.diff(times) > gap) + 1):
        start, end = rows.overlap(window, (int(stretch[0]), int(stretch[-1]) + step))
        if start is None or end is None or start > end:
            continue
        tests = delete(BurstTest).where(*rows.within(BurstTest, series_id, (start, end)))
        if session.connection().execute(tests).rowcount:
            _sum_up(session, series_id, start, end)
            within = Burst.start.between(from_micros(start), from_micros(end))
            standing = update(Burst).filter_by(series_id=series_id, withdrawn_at=None)
            session.execute(
                standing.where(within).values(withdrawn_at=now(session), examine_at=None)
            )


def reopen(session: Session, series_id: int, first: int | None, settings: Settings) -> None:
    """Begin a replay: end the open bursts, and have those measured again that reach ``first``."""
    standing = update(Burst).filter_by(series_id=series_id, withdrawn_at=None)
    session.execute(
        update(Burst).filter_by(series_id=series_id, ongoing=True).values(ongoing=False)
    )
    if first is not None:
        reach = events.window(0, settings)[1]
        near = Burst.time.between(from_micros(first - reach), from_micros(first))
        session.execute(standing.where(near).values(examine_at=from_micros(first)))


def count_tests(session: Session, series_id: int, span: rows.Span) -> int:
    """Count the tests in ``span``, reading at most the ten minutes at either end."""
    start, end = span
    if start is not None and end is not None and start > end:
        return 0
    first = None if start is None else start // RANGE * RANGE
    ranges = rows.within(BurstRange, series_id, (first, end))
    total = session.scalar(select(func.sum(BurstRange.tests)).where(*ranges)) or 0
    if start is not None:
        total -= rows.count(session, BurstTest, series_id, (first, start - 1))
    if end is not None:
        total -= rows.count(
            session, BurstTest, series_id, (end + 1, (end // RANGE + 1) * RANGE - 1)
        )
    return total


def _keep(session: Session, series_id: int, found: flags.Burst, first: int | None) -> None:
    key, start = {"series_id": series_id, "direction": found.direction}, from_micros(found.start)
    same = Burst.start == start
    if first is not None and found.start < first:
        # After a lead-in the statistics differ a little, so the published start may be another.
        same = (
            Burst.withdrawn_at.is_(None)
            & (Burst.start <= from_micros(found.end))
            & (Burst.end >= start)
        )
    burst = session.scalar(select(Burst).filter_by(**key).where(same).order_by(Burst.start.desc()))
    if burst is None:
        if first is not None and found.end < first:
            return
        burst = Burst(**key, start=start, issued_at=now(session))
    peak = from_micros(found.time)
    if burst.time != peak or burst.withdrawn_at is not None:
        burst.time, burst.details, burst.examine_at = peak, None, peak
    burst.end, burst.ongoing, burst.withdrawn_at = from_micros(found.end), not found.ended, None
    for name in ("statistic", "threshold", "bandwidth", "change"):
        setattr(burst, name, getattr(found, name))
    session.add(burst)


def _sum_up(session: Session, series_id: int, start: int, end: int) -> None:
    span = (start // RANGE * RANGE, (end // RANGE + 1) * RANGE - 1)
    # Counted from the span's start, because SQL's division of a negative time rounds up.
    place = ((BurstTest.time - span[0]) // RANGE).label("place")
    tests = select(place, BurstTest.statistic).where(*rows.within(BurstTest, series_id, span))
    inner = tests.subquery()
    value = inner.c.statistic
    ranges = select(
        inner.c.place, func.min(value), func.max(value), func.count(), func.count(value)
    )
    values = [
        {"time": span[0] + at * RANGE, "low": low, "high": high, "tests": all_, "tested": tested}
        for at, low, high, all_, tested in session.execute(ranges.group_by(inner.c.place))
    ]
    session.execute(delete(BurstRange).where(*rows.within(BurstRange, series_id, span)))
    if values:
        session.execute(insert(BurstRange), [row | {"series_id": series_id} for row in values])
