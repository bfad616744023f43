"""The minute bars of a series of trades. They count its trades, and outlive them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from exuberance_server.moments import SECOND
from exuberance_server.series import rows
from exuberance_server.series.tables import Bar, Trade

MINUTE = 60 * SECOND

_EDGE = (
    "(SELECT t.price FROM trades AS t WHERE t.series_id = bars.series_id AND t.time >= bars.time "
    f"AND t.time < bars.time + {MINUTE} ORDER BY t.time {{0}}, t.ordinal {{0}} LIMIT 1)"
)
MERGE = f"""ON CONFLICT (series_id, time) DO UPDATE SET
    open = {_EDGE.format("ASC")},
    high = CASE WHEN excluded.high > bars.high THEN excluded.high ELSE bars.high END,
    low = CASE WHEN excluded.low < bars.low THEN excluded.low ELSE bars.low END,
    close = {_EDGE.format("DESC")},
    volume = COALESCE(bars.volume + excluded.volume, bars.volume, excluded.volume),
    trades = bars.trades + excluded.trades"""
"""Ends an insert of the bars of new trades, once those are stored, so that no minute is reread."""


def around(span: tuple[int, int]) -> tuple[int, int]:
    """Widen a span to whole minutes."""
    return span[0] // MINUTE * MINUTE, (span[1] // MINUTE + 1) * MINUTE - 1


def summarise(trades: pd.DataFrame) -> pd.DataFrame:
    """Return the bars of one or more sorted trades."""
    minute = trades["time"].to_numpy() // MINUTE * MINUTE
    # Some venues give a sale a negative size.
    price, size = trades["price"].to_numpy(float), np.abs(trades["size"].to_numpy(float))
    starts = np.flatnonzero(np.r_[True, np.diff(minute) > 0])
    stops = np.r_[starts[1:], len(minute)]
    sized = np.logical_or.reduceat(~np.isnan(size), starts)
    return pd.DataFrame(
        {
            "time": minute[starts],
            "open": price[starts],
            "high": np.maximum.reduceat(price, starts),
            "low": np.minimum.reduceat(price, starts),
            "close": price[stops - 1],
            "volume": np.where(sized, np.add.reduceat(np.nan_to_num(size), starts), np.nan),
            "trades": stops - starts,
        }
    )


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the bars of runs of trades that follow one another, perhaps within a minute."""
    by_minute = pd.concat(parts).groupby("time")
    ways = {"open": "first", "high": "max", "low": "min", "close": "last", "trades": "sum"}
    return by_minute.agg(ways).assign(volume=by_minute["volume"].sum(min_count=1)).reset_index()


def pruned(session: Session, series_id: int, span: rows.Span, *columns: str) -> pd.DataFrame:
    """Return the bars in ``span`` whose trades are gone."""
    return rows.fetch(session, Bar, series_id, columns, span, where=Bar.trades == 0)


def held(session: Session, series_id: int, times: NDArray[np.int64]) -> NDArray[np.float64]:
    """Count the stored trades in the minute of each sorted time: 0 if pruned, NaN if never any."""
    span = around((int(times[0]), int(times[-1])))
    query = select(Bar.time, Bar.trades).where(*rows.within(Bar, series_id, span))
    counts = dict(session.connection().execute(query).all())
    starts, places = np.unique(times // MINUTE * MINUTE, return_inverse=True)
    return np.array([counts.get(start) for start in starts.tolist()], float)[places]


def count_trades(session: Session, series_id: int, span: rows.Span) -> int:
    """Count the stored trades in ``span``, reading at most the two minutes at its ends."""
    start, end = span
    if start is not None and end is not None and start > end:
        return 0
    first = None if start is None else start // MINUTE * MINUTE
    query = select(func.sum(Bar.trades)).where(*rows.within(Bar, series_id, (first, end)))
    total = session.scalar(query) or 0
    if start is not None:
        total -= rows.count(session, Trade, series_id, (first, start - 1))
    if end is not None:
        total -= rows.count(session, Trade, series_id, (end + 1, around((end, end))[1]))
    return total


def skip_trades(
    session: Session, series_id: int, span: rows.Span, offset: int
) -> tuple[rows.Span, int]:
    """Turn an offset into ``span`` into a later span and an offset within its first minute."""
    if not offset:
        return span, 0
    first = None if span[0] is None else span[0] // MINUTE * MINUTE
    if span[0] is not None:
        offset += rows.count(session, Trade, series_id, (first, span[0] - 1))
    reached = func.sum(Bar.trades).over(order_by=Bar.time).label("reached")
    bars = select(Bar.time, Bar.trades, reached).where(
        *rows.within(Bar, series_id, (first, span[1]))
    )
    sums = bars.subquery()
    query = select(sums).where(sums.c.reached > offset).order_by(sums.c.time).limit(1)
    found = session.execute(query).first()
    if found is None:
        return (1, 0), 0  # an empty span
    return (found.time, span[1]), offset - (found.reached - found.trades)
