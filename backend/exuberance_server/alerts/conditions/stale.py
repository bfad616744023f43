"""Prices that stop coming."""

from bisect import bisect_left
from itertools import zip_longest
from typing import Literal

from pydantic import Field
from sqlalchemy.orm import Session

from exuberance.results import counted
from exuberance_server.alerts.conditions import bars
from exuberance_server.alerts.conditions.base import Condition
from exuberance_server.alerts.conditions.sources import PRICES, Source
from exuberance_server.alerts.machine import Reading
from exuberance_server.database import now
from exuberance_server.moments import EPOCH, SECOND, from_micros, to_micros
from exuberance_server.series import freshness
from exuberance_server.series.tables import Bar, Series

_MINUTE = 60 * SECOND


class StaleData(Condition):
    """A new price is overdue."""

    kind: Literal["stale"] = "stale"
    minutes: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        title="Minutes since the last price",
        description="As on the overview.",
    )

    label, directed, clocked = "Stale data", False, True

    def sources(self) -> list[Source]:
        return [PRICES]

    def readings(self, session: Session, series: Series, after: int | None) -> list[Reading]:
        if series.last_time is None:
            return []
        stamp = to_micros(series.last_time)
        return [_at(to_micros(now(session)), series, stamp, self._patience(series))]

    def history(self, session: Session, series: Series, after: int | None) -> list[Reading]:
        """The gaps between stored bars. A delay that was filled in later leaves no trace."""
        stamps = [stamp for (stamp,) in bars.later(session, bars.statement(Bar), series, after)]
        length = bars.open_for(series)
        found, patience = [], self._patience(series)
        for last, following in zip_longest(stamps, stamps[1:]):
            found.append(_at(last + min(length, patience - 1), series, last, patience))
            if last + patience < (
                to_micros(now(session)) if following is None else following + length
            ):
                found.append(_at(last + patience, series, last, patience))
        return found

    def next_look(self, series: Series, reading: Reading) -> int | None:
        return None if reading.side else (reading.since or 0) + self._patience(series)

    def _patience(self, series: Series) -> int:
        """The time from the last price's stamp to the first second at which it is too old."""
        if self.minutes is not None:
            return _priced_after(series) + self.minutes * _MINUTE

        def too_old(seconds: int) -> bool:
            return freshness.is_outdated(
                series, EPOCH, series.interval, from_micros(seconds * SECOND)
            )

        return bisect_left(range(2**34), True, key=too_old) * SECOND

    def subject(self, side: int) -> str:
        return "no new price"

    def ending(self, side: int) -> str:
        return "prices are arriving again"

    def evidence(self, reading: Reading) -> str:
        age, limit = (_spoken(value or 0) for value in (reading.statistic, reading.threshold))
        return f"the last price is {age} old against a limit of {limit}"


def _at(moment: int, series: Series, stamp: int, patience: int) -> Reading:
    deadline, priced = stamp + patience, stamp + _priced_after(series)
    age, limit = max(moment - priced, 0) / _MINUTE, (deadline - priced) / _MINUTE
    return Reading(moment, min(moment, deadline), int(moment >= deadline), age, limit, since=stamp)


def _priced_after(series: Series) -> int:
    """As in `freshness`, a venue's bar is priced at its end."""
    return SECOND * (series.interval or 0) if series.source == "market" else 0


def _spoken(minutes: float) -> str:
    if minutes < 120:
        return counted(round(minutes), "minute")
    return f"{minutes / 60:.1f} hours" if minutes < 2880 else f"{minutes / 1440:,.1f} days"
