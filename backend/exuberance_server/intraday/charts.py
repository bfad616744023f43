"""The price and the statistic over any period, from a minute to years, with every extreme."""

from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance.figures import base, bursts
from exuberance.figures.base import Panel
from exuberance_server.feeds.tables import Gap
from exuberance_server.intraday.record import RANGE
from exuberance_server.intraday.tables import Burst, BurstRange, BurstState, BurstTest
from exuberance_server.moments import SECOND
from exuberance_server.series import history, rows
from exuberance_server.series.tables import Series

_TESTS_READ = 60_000
_GAPS_DRAWN = 200


def figures(session: Session, series: Series, state: BurstState, span: rows.Span) -> list[Panel]:
    found = select(Burst.time, Burst.direction).filter_by(series_id=series.id, withdrawn_at=None)
    events = [
        row._asdict()
        for row in session.execute(found.where(*rows.during(Burst.time, Burst.time, span)))
    ]
    prices = history.chart_prices(session, series, span)
    logged = bool((prices > 0).all())
    price = base.price_panel(
        [base.price_line(prices, logged), *bursts.flags(events, prices)],
        logged,
        shapes=_gaps(session, series, span),
    )
    values, coarse = _statistics(session, series, span)
    settings = {"bandwidth": max(state.settings["bandwidth"], 1.5 * RANGE / SECOND * coarse)}
    facts = {"critical_value": state.threshold, "level": state.settings["level"]}
    statistic = bursts.statistic(
        facts | {"settings": settings, "events": events}, values.to_frame("statistic")
    )
    return [price, statistic]


def _statistics(session: Session, series: Series, span: rows.Span) -> tuple[pd.Series, bool]:
    """Return each test, or else each ten minutes' lowest and highest; and whether it is those."""
    whole = (None if span[0] is None else span[0] // RANGE * RANGE, span[1])
    columns = ("low", "high", "tests", "tested")
    ranges = rows.indexed(rows.fetch(session, BurstRange, series.id, columns, whole))
    if ranges["tests"].sum() <= _TESTS_READ:
        tests = rows.fetch(session, BurstTest, series.id, ("statistic",), span)
        return rows.indexed(tests)["statistic"], False
    # The larger comes last, where a burst's marker looks for its height.
    falling = (ranges["low"].abs() > ranges["high"].abs()).to_numpy()[:, None]
    ends = ranges[["low", "high"]].to_numpy()
    values = np.c_[np.full(len(ranges), np.nan), np.where(falling, ends[:, ::-1], ends)]
    kept = np.c_[ranges["tested"] < ranges["tests"], np.isfinite(ends)].ravel()
    return pd.Series(values.ravel()[kept], ranges.index.repeat(3)[kept]), True


def _gaps(session: Session, series: Series, span: rows.Span) -> list[dict[str, Any]]:
    query = select(Gap).filter_by(series_id=series.id).where(*rows.during(Gap.start, Gap.end, span))
    gaps = session.scalars(query.order_by(Gap.start.desc()).limit(_GAPS_DRAWN))
    return [
        {
            "type": "rect",
            "xref": "x",
            "yref": "y domain",
            **dict(zip(("x0", "x1"), base.axis_values([gap.start, gap.end]), strict=True)),
            "y0": 0,
            "y1": 1,
            "layer": "below",
            "fillcolor": base.translucent(base.THRESHOLD, 0.3),
            "line": {"width": 1, "color": base.THRESHOLD, "dash": "dot"},
            "name": "Gap in the data",
            "showlegend": not position,
        }
        for position, gap in enumerate(gaps)
    ]
