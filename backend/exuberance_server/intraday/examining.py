"""Filling in a burst's returns, shape and type as the prices after it arrive."""

from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from exuberance.arrays import portable_log
from exuberance.bursts import events
from exuberance.bursts.settings import for_data
from exuberance.results import jsonable
from exuberance_server.database import Database
from exuberance_server.events.publishing import publish
from exuberance_server.intraday.tables import Burst, BurstState
from exuberance_server.moments import from_micros, to_micros
from exuberance_server.series import rows
from exuberance_server.series.tables import Bar, Series, Trade


def due(session: Session) -> list[int]:
    query = select(Burst.id).join(BurstState, BurstState.series_id == Burst.series_id)
    return list(session.scalars(query.where(Burst.examine_at <= BurstState.clock).limit(100)))


def examine(database: Database, burst_id: int) -> None:
    with database.read() as session:
        burst = session.get(Burst, burst_id)
        if burst is None or burst.examine_at is None:
            return
        series = session.get_one(Series, burst.series_id)
        clock = session.get_one(BurstState, series.id).clock or burst.time
        settings, peak = for_data(series.interval), to_micros(burst.time)
        span = events.window(peak, settings)
        table, column = (Trade, "price") if series.kind == "trades" else (Bar, "close")
        prices = rows.fetch(session, table, series.id, (column,), span)
    prices = prices[prices[column] > 0]
    times, y = prices["time"].to_numpy(), portable_log(prices[column].to_numpy())
    found = events.measure(times, y, peak, burst.direction, settings, to_micros(clock))
    steps = [
        *(burst.time + timedelta(minutes=m) for m in events.RETURN_MINUTES),
        from_micros(span[1]),
    ]
    with database.write() as session:
        current = session.get(Series, series.id, with_for_update={"key_share": True})
        stored = session.get(Burst, burst_id)
        if current is None or stored is None:
            return
        if (stored.time, stored.examine_at) == (burst.time, burst.examine_at):
            stored.details = jsonable(found._asdict())
            stored.examine_at = min((step for step in steps if step > clock), default=None)
            release_trades(session, current, session.get_one(BurstState, series.id).clock)
            publish(session, "burst", current.name)


def release_trades(session: Session, series: Series, clock: datetime | None) -> None:
    """Let retention prune the trades that neither the test nor an unfinished burst will read."""
    unfinished = (Burst.series_id == series.id, Burst.examine_at.is_not(None))
    earliest = session.scalar(select(func.min(Burst.time)).where(*unfinished))
    if clock is not None:
        needed = to_micros(min(clock, earliest or clock))
        series.bursts_read_to = from_micros(events.window(needed, for_data(series.interval))[0])
