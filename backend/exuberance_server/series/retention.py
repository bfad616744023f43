"""Deleting trades that are old, or whose series is gone, in transactions that nobody waits for."""

import threading

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from exuberance_server.database import Database, now
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series import minutes, rows
from exuberance_server.series.tables import Bar, Series, Trade

TRADES_A_TRANSACTION = 20_000
# A writer that waits for SQLite looks again every tenth of a second.
PAUSE = 0.12


def prune(database: Database, days: float, stopping: threading.Event) -> None:
    """Delete the trades of whole minutes that are over ``days`` old. Their bars stay."""
    with database.read() as session:
        held = session.scalars(select(Series).filter_by(kind="trades")).all()
        due = [series.id for series in held if _next_to_prune(session, series, days)]
    for series_id in due:
        while _prune_some(database, series_id, days):
            if stopping.wait(PAUSE):
                return


def _next_to_prune(session: Session, series: Series, days: float) -> tuple[int, int] | None:
    if series.bursts_read_to is None or series.last_time is None:
        return None
    # The newest minute stays, and so does what the live test has yet to read. It reads a file's
    # changed past again, but never a market's.
    changed = None if series.source == "market" else series.changed_from
    kept = filter(None, (series.last_time, series.bursts_read_to, changed))
    old = max(to_micros(now(session)) - days * 86_400 * SECOND, -(2**62))
    limit = int(min(old, *map(to_micros, kept)))
    span = (None, limit // minutes.MINUTE * minutes.MINUTE - 1)
    first = rows.time_at(session, Trade, series.id, span, 0)
    if first is None:
        return None
    last = rows.time_at(session, Trade, series.id, span, TRADES_A_TRANSACTION)
    return minutes.around((first, span[1] if last is None else last))


def _prune_some(database: Database, series_id: int, days: float) -> bool:
    with database.write() as session:
        series = session.get(Series, series_id, with_for_update={"key_share": True})
        if series is None or not (span := _next_to_prune(session, series, days)):
            return False
        # No price changes, so the revision stays, and no analysis runs again.
        series.rows -= minutes.count_trades(session, series_id, span)
        session.execute(delete(Trade).where(*rows.within(Trade, series_id, span)))
        session.execute(update(Bar).where(*rows.within(Bar, series_id, span)).values(trades=0))
    return True


def sweep(database: Database, stopping: threading.Event) -> None:
    """Delete the trades of deleted series."""
    while True:
        with database.read() as session:
            series_id = _first_orphan(session)
            if series_id is None:
                return
            last = rows.time_at(session, Trade, series_id, rows.EVERYTHING, TRADES_A_TRANSACTION)
        with database.write() as session:
            session.execute(delete(Trade).where(*rows.within(Trade, series_id, (None, last))))
        if stopping.wait(PAUSE):
            return


def _first_orphan(session: Session) -> int | None:
    living, series_id = set(session.scalars(select(Series.id))), 0
    owners = select(Trade.series_id).order_by(Trade.series_id).limit(1)
    while following := session.scalar(owners.where(Trade.series_id > series_id)):
        if following not in living:
            return following
        series_id = following
    return None
