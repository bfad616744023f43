"""Giving each stored price to the live test once, in order, whichever worker gets there first."""

from contextlib import suppress
from dataclasses import asdict

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, bindparam, literal, or_, select, tuple_
from sqlalchemy.orm import Session, undefer

from exuberance import InputError
from exuberance.arrays import portable_log
from exuberance.bursts.settings import LONGEST_BAR
from exuberance.bursts.stream import BurstMonitor
from exuberance_server.database import Database
from exuberance_server.events.publishing import publish
from exuberance_server.feeds.tables import Feed
from exuberance_server.intraday import examining, record
from exuberance_server.intraday.tables import BurstState
from exuberance_server.moments import SECOND, from_micros, to_micros
from exuberance_server.series.tables import Bar, Series, Trade

CHUNK = 100_000
"""Prices in one round, so that a long history never holds up a live market."""

_LEAD_IN = 86_400 * SECOND
_SUITS = or_(Series.kind == "trades", Series.interval <= LONGEST_BAR)
_DUE = (
    select(Series.id)
    .outerjoin(BurstState)
    .outerjoin(Feed, Feed.series_id == Series.id)
    .where(Series.rows > 0, _SUITS)
    .where(
        BurstState.revision.is_distinct_from(Series.revision)
        | (Feed.complete_until >= BurstState.next_test)
    )
)
_SUITED = select(Series).where(Series.id == bindparam("id"), _SUITS)


def due(session: Session) -> list[int]:
    """Return the series with unread prices, or with a test time that a quiet feed has passed."""
    return list(session.connection().scalars(_DUE))


def advance(database: Database, series_id: int) -> None:
    """Test a series' next prices, and store the outcome with the new state or not at all."""
    with database.read() as session:
        if (series := session.scalar(_SUITED, {"id": series_id})) is None:
            return
        saved = session.get(BurstState, series_id, options=[undefer(BurstState.monitor)])
        turn = None if saved is None else saved.turn
        state, monitor = _resumed(series, saved)
        prices, feed = _next_prices(session, series, state), session.get(Feed, series_id)

    caught_up, before = len(prices) < CHUNK, state.last_time
    usable = prices[prices["price"] > 0]
    times = usable["time"].to_numpy(np.int64)
    if series.kind != "trades":
        until = int(times[-1]) if times.size else None
    else:
        complete = caught_up and feed is not None and feed.complete_until
        until = to_micros(complete) if complete else None
    clock, status = monitor.clock, monitor.status
    update = monitor.extend(times, portable_log(usable["price"].to_numpy(float)), until)

    if len(prices):
        state.last_time, state.last_ordinal = (
            int(prices[key].iloc[-1]) for key in ("time", "ordinal")
        )
    state.turn, state.revision = state.turn + 1, series.revision if caught_up else None
    state.skipped += update.late + len(prices) - len(usable)
    _describe(state, monitor)
    with database.write() as session:
        if (current := _unchanged(session, series, turn)) is None:
            return
        if saved is not None and state is not saved:
            record.reopen(session, series_id, state.publish_from, monitor.settings)
        if series.source != "market":
            current.changed_from = None
            covered = np.r_[before, times] if before is not None else times
            record.retract(session, series_id, covered, clock, monitor, state.publish_from)
        changed = record.store(session, series, update, state.publish_from, monitor.settings)
        if changed or update.rows.times.size or status != state.status or not caught_up:
            publish(session, "intraday", series.name)
        examining.release_trades(session, current, state.clock)
        session.merge(state)


def _resumed(series: Series, saved: BurstState | None) -> tuple[BurstState, BurstMonitor]:
    """Go on from the saved state, or replay from where that no longer holds."""
    fresh = BurstMonitor(bar=series.interval)
    state = BurstState(
        series_id=series.id,
        turn=0 if saved is None else saved.turn,
        interval=series.interval,
        last_time=None,
        last_ordinal=0,
        publish_from=None,
        skipped=0,
    )
    if saved is None or saved.interval != series.interval or saved.last_time is None:
        return state, fresh
    # A market's late trade never rewrites what was published; a file's earlier month is wanted.
    changed = None if series.source == "market" else series.changed_from
    # A replay that is still in its lead-in would read a change there, but publish nothing of it.
    if changed is not None and to_micros(changed) <= max(
        saved.last_time, saved.publish_from or saved.last_time
    ):
        state.publish_from = to_micros(changed)
        return state, fresh
    with suppress(InputError):
        return saved, BurstMonitor.load(saved.monitor)
    # Another release saved it. What that published stands.
    state.publish_from = 1 + to_micros(saved.clock) if saved.clock else None
    return state, fresh


def _next_prices(session: Session, series: Series, state: BurstState) -> pd.DataFrame:
    table = Trade if series.kind == "trades" else Bar
    unread: list[ColumnElement[bool]] = [table.series_id == series.id]
    if state.last_time is None and state.publish_from is not None:
        unread.append(table.time >= state.publish_from - _LEAD_IN)
    elif state.last_time is not None:
        last = (state.last_time, state.last_ordinal)
        later = tuple_(Trade.time, Trade.ordinal) > last if table is Trade else Bar.time > last[0]
        unread += [table.time >= state.last_time, later]
    if table is Trade:
        query = select(Trade.time, Trade.ordinal, Trade.price).order_by(Trade.time, Trade.ordinal)
    else:
        query = select(Bar.time, literal(0), Bar.close).order_by(Bar.time)
    with session.connection().execute(query.where(*unread).limit(CHUNK)) as result:
        return pd.DataFrame(result.cursor.fetchall(), columns=["time", "ordinal", "price"])


def _describe(state: BurstState, monitor: BurstMonitor) -> None:
    state.monitor, state.status, state.threshold = monitor.save(), monitor.status, monitor.threshold
    spans = ("bandwidths", "warm_up", "gap")
    state.settings = asdict(monitor.settings) | {"level": monitor.level}
    state.settings |= {name: getattr(monitor.settings, name) for name in spans}
    step = round(monitor.settings.step * SECOND)
    if monitor.clock is not None:
        state.clock = from_micros(monitor.clock)
        state.next_test = from_micros((monitor.clock // step + 1) * step)


def _unchanged(session: Session, read: Series, turn: int | None) -> Series | None:
    """Lock the series, unless another worker or an import has overtaken this round."""
    series = session.get(Series, read.id, with_for_update={"key_share": True})
    if series is None or (series.source != "market" and series.revision != read.revision):
        return None
    stored = session.scalar(select(BurstState.turn).filter_by(series_id=read.id))
    return series if stored == turn else None
