"""Several series side by side: rebased prices, and statistics against their thresholds."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance_server.analyses import verdicts
from exuberance_server.moments import to_micros
from exuberance_server.series import catalog, history
from exuberance_server.series.tables import Series
from exuberance_server.web.tables import Period
from exuberance_server.web.times import Day, Time

MOST_SERIES = 8

_MOST_BARS = 100_000


class Choice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    series: list[str] = Field(min_length=1, max_length=MOST_SERIES)
    since: Time | None = Field(None, description="By default, from when all have prices.")
    as_of: Day | None = Field(None, description="Use no price or verdict after this time.")


class ComparisonQuery(Choice):
    format: Literal["json", "csv"] = "json"
    table: Literal["series", "sequence"] = Field("series", description="The table to give as CSV.")


class ComparisonCharts(Choice, Period):
    pass


class Compared(BaseModel):
    name: str
    simulated: bool
    interval: int | None
    bars: int
    first_time: datetime = Field(description="Of the price that is rebased to 100.")
    last_time: datetime
    change: float | None = Field(description="Null, like the drawdown, unless prices are positive.")
    drawdown: float | None = Field(description="The deepest fall from any close to a later one.")
    bars_judged: int
    bars_rising: int
    bars_falling: int
    last_signal: datetime | None


class Comparison(BaseModel):
    series: list[Compared]
    absent: list[str] = Field(description="Those with no price in the period.")


class Member(NamedTuple):
    series: Series
    interval: int | None
    frame: pd.DataFrame
    """By bar: ``price``, ``rebased``, ``statistic``, ``threshold`` and ``signal``."""


def load(session: Session, choice: Choice) -> list[Member]:
    """Return the chosen series that have prices in the period."""
    if choice.since and choice.as_of and choice.since > choice.as_of:
        raise InputError("since lies after as_of.")
    chosen = [catalog.get(session, name) for name in dict.fromkeys(choice.series)]
    since = choice.since or _shared_start(chosen, choice.as_of)
    start, end = (to_micros(time) if time else None for time in (since, choice.as_of))
    members = []
    for series in chosen:
        prices, interval, _ = history.closes(session, series, _MOST_BARS, (start, end))
        if prices.empty:
            continue
        given = verdicts.issued(session, series, (to_micros(prices.index[0]), end))
        judged = verdicts.in_force(given, choice.as_of, None)[["statistic", "threshold", "signal"]]
        rebased = 100 * prices / prices.iloc[0] if (prices > 0).all() else float("nan")
        frame = prices.to_frame("price").assign(rebased=rebased).join(judged)
        members.append(Member(series, interval, frame))
    return members


def _shared_start(chosen: list[Series], as_of: datetime | None) -> datetime | None:
    """Return the time from which all have prices, unless their histories do not overlap."""
    firsts = [one.first_time for one in chosen if one.first_time]
    lasts = [time for time in (as_of, *(one.last_time for one in chosen)) if time]
    return max(firsts) if firsts and max(firsts) < min(lasts) else None


def describe(member: Member) -> dict[str, Any]:
    """Return the fields of a `Compared`."""
    series, interval, frame = member
    rebased, signalled = frame["rebased"], frame.index[frame["signal"].abs() > 0]
    return {
        "name": series.name,
        "simulated": series.simulated,
        "interval": interval,
        "bars": len(frame),
        "first_time": frame.index[0],
        "last_time": frame.index[-1],
        "change": rebased.iloc[-1] / 100 - 1,
        "drawdown": (rebased / rebased.cummax()).min() - 1,
        "bars_judged": int((frame["statistic"] + frame["threshold"]).count()),
        "bars_rising": int((frame["signal"] > 0).sum()),
        "bars_falling": int((frame["signal"] < 0).sum()),
        "last_signal": signalled[-1] if len(signalled) else None,
    }
