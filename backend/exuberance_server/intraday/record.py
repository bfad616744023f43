"""Writing the live test's rows and bursts. The caller holds the series' lock."""

import numpy as np
import pandas as pd
from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from exuberance.arrays import Ints
from exuberance.bursts import flags
from exuberance.bursts.stream import BurstMonitor, Update
from exuberance_server.database import now
from exuberance_server.events.publishing import publish
from exuberance_server.intraday.tables import Burst, BurstRange, BurstTest
from exuberance_server.moments import SECOND, from_micros
from exuberance_server.series import rows
from exuberance_server.series.tables import Series

RANGE = 600 * SECOND
TEST_COLUMNS = ("statistic", "threshold", "bandwidth", "status")


def store(session: Session, series: Series, news: Update, first: int | None) -> bool:
    """Add the tests and bursts from the time ``first`` on, and say whether there were bursts."""
    tests = pd.DataFrame(
        {"time": news.rows.times} | {name: getattr(news.rows, name) for name in TEST_COLUMNS}
    )
    if len(tests := tests if first is None else tests[tests["time"] >= first]):
        rows.insert(session, BurstTest, series.id, tests, replace=series.source != "market")
        _sum_up(session, series.id, int(tests["time"].iloc[0]), int(tests["time"].iloc[-1]))
    bursts = [burst for burst in news.bursts if first is None or burst.start >= first]
    for burst in bursts:
        _keep(session, series.id, burst)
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


def end_bursts(session: Session, series_id: int) -> None:
    """End the bursts that a discarded state held open."""
    session.execute(
        update(Burst).filter_by(series_id=series_id, ongoing=True).values(ongoing=False)
    )


def _keep(session: Session, series_id: int, found: flags.Burst) -> None:
    key = {"series_id": series_id, "start": from_micros(found.start), "direction": found.direction}
    burst = session.scalar(select(Burst).filter_by(**key)) or Burst(**key, issued_at=now(session))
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
