"""A series' prices in the forms that charts and analyses need."""

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series import rows
from exuberance_server.series.tables import Bar, Series, Trade

_BAR_SIZES = (60, 300, 900, 3600, 14_400, 86_400)
_BARS_OF_TRADES = 2000
_TRADES_CHARTED = 200_000


def closes(session: Session, series: Series, limit: int) -> tuple[pd.Series, int | None]:
    """Return the last ``limit`` closes, and the bars' size in seconds.

    Trades are gathered into the shortest bars of which about 2,000 cover them. The last of those
    is left out, as it is unfinished.
    """
    if series.kind != "trades" or series.first_time is None or series.last_time is None:
        bars = rows.fetch(session, Bar, series.id, ("close",), limit=limit, newest=True)
        return rows.indexed(bars)["close"], series.interval
    seconds = (series.last_time - series.first_time).total_seconds()
    size = next((size for size in _BAR_SIZES if seconds / size <= _BARS_OF_TRADES), _BAR_SIZES[-1])
    width = size * SECOND
    finished = (None, to_micros(series.last_time) // width * width - 1)
    minutes = rows.fetch(session, Bar, series.id, ("close",), finished)
    bars = minutes["close"].groupby(minutes["time"] // width * width).last().reset_index()
    return rows.indexed(bars)["close"].iloc[-limit:], size


def ticks(session: Session, series: Series, limit: int) -> tuple[pd.Series, int | None]:
    """Return the last ``limit`` prices at their finest, and the bars' size if they are bars."""
    if series.kind != "trades":
        return closes(session, series, limit)
    trades = rows.fetch(session, Trade, series.id, ("price",), limit=limit, newest=True)
    return rows.indexed(trades)["price"], None


def chart_prices(session: Session, series: Series, span: rows.Span) -> pd.Series:
    """Return the prices in ``span``; where trades are too many, each minute's low and high."""
    if series.kind != "trades":
        return rows.indexed(rows.fetch(session, Bar, series.id, ("close",), span))["close"]
    trades = rows.fetch(session, Trade, series.id, ("price",), span, limit=_TRADES_CHARTED)
    if len(trades) < _TRADES_CHARTED:
        return rows.indexed(trades)["price"]
    bars = rows.indexed(rows.fetch(session, Bar, series.id, ("low", "high"), span))
    return pd.Series(np.ravel(bars.to_numpy()), bars.index.repeat(2))


def sparkline(session: Session, series: Series) -> list[float]:
    """Return the last 90 closes; of trades, those of the last 90 minutes that had any."""
    bars = rows.fetch(session, Bar, series.id, ("close",), limit=90, newest=True)
    return list(bars["close"].tolist())
