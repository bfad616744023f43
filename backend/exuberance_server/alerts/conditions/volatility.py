"""Realised volatility over the last bars. A fitted model would smooth with later prices."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance_server.alerts.conditions import bars
from exuberance_server.alerts.conditions.base import Condition
from exuberance_server.alerts.conditions.sources import PRICES, PULLS, Source
from exuberance_server.alerts.machine import Reading
from exuberance_server.jobs import ledger
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series import rows
from exuberance_server.series.tables import Bar, Series

_YEAR = 365.25 * 86_400 * SECOND


class HighVolatility(Condition):
    """The volatility of the last bars passes a level. Trades are taken by the minute."""

    kind: Literal["volatility"] = "volatility"
    level: float = Field(80, gt=0, le=1e6, title="Level, in percent a year")
    window: int = Field(30, ge=2, le=1000, title="Bars in the estimate")

    label, usual_clear, directed = "High volatility", 5, False

    def sources(self) -> list[Source]:
        return [PRICES, PULLS]

    def readings(self, session: Session, series: Series, after: int | None) -> list[Reading]:
        if series.last_time is None or _is_being_pulled(session, series):
            return []
        length = bars.open_for(series)
        first = None if after is None else bars.before(session, series, after, self.window - 1)
        # The last minute of trades is unfinished.
        last = to_micros(series.last_time) - length if series.kind == "trades" else None
        query = select(Bar.time, Bar.close).where(*rows.within(Bar, series.id, (first, last)))
        found = session.connection().execute(query.order_by(Bar.time)).all()
        if len(found) <= self.window:
            return []
        times, closes = map(np.array, zip(*found, strict=True))
        squares = np.diff(np.log(np.where(closes > 0, closes, np.nan))) ** 2
        # By the time that passed, not by bars, which allows for weekends and missing bars.
        years = (times[self.window :] - times[: -self.window]) / _YEAR
        percent = 100 * np.sqrt(sliding_window_view(squares, self.window).sum(axis=1) / years)
        return [
            Reading(time, time + length, None)
            if np.isnan(value)
            else Reading(time, time + length, int(value > self.level), value, self.level)
            for time, value in zip(times[self.window :].tolist(), percent.tolist(), strict=True)
        ]

    def subject(self, side: int) -> str:
        return f"volatility above {self.level:g}%"

    def ending(self, side: int) -> str:
        return f"volatility is back below {self.level:g}%"

    def evidence(self, reading: Reading) -> str:
        return (
            f"the volatility of {self.window} bars is {reading.statistic:.1f}% a year against a "
            f"level of {self.level:g}%"
        )


def _is_being_pulled(session: Session, series: Series) -> bool:
    """Some venues give the newest bars first, and those in the hole must not be passed over."""
    pull = ledger.last_pull(session, series.id) if series.source == "market" else None
    return pull is not None and pull.state == "running"
