"""What an event says."""

import unicodedata
from typing import Any
from urllib.parse import quote, urlencode

from exuberance_server.alerts.conditions import Condition
from exuberance_server.alerts.conditions.base import way
from exuberance_server.alerts.machine import Change
from exuberance_server.moments import SECOND, from_micros
from exuberance_server.series.tables import Series

_BARS_BEFORE, _BARS_AFTER = 120, 20


def one_line(text: str) -> str:
    """Turn line breaks and control characters into single spaces."""
    kept = (" " if unicodedata.category(one) in ("Cc", "Cs") else one for one in text)
    return " ".join("".join(kept).split())


def facts(condition: Condition, series: Series, change: Change) -> dict[str, Any]:
    """Return the fields that an event shares with a line of the preview."""
    reading = change.reading
    daily = (series.interval or 0) >= 20 * 3600 and not condition.clocked
    since, time = _spoken(change.since, daily), _spoken(reading.time, daily)
    detail = f"As of {time}, {condition.evidence(reading)}."
    if change.until is None:
        headline = f"{condition.subject(change.side)} since {since}"
    else:
        headline = condition.ending(change.side)
        last = "" if condition.clocked else f" and was last seen {_spoken(change.until, daily)}"
        detail = f"It began {since}{last}. {detail}"
    return {
        "series": series.name,
        "simulated": series.simulated,
        "direction": way(change.side) if condition.directed else None,
        "title": one_line(f"{series.name}{' (simulated)' if series.simulated else ''}: {headline}"),
        "detail": one_line(detail),
        "since": from_micros(change.since),
        "time": from_micros(reading.time),
        "statistic": reading.statistic,
        "threshold": reading.threshold,
        "link": _link(condition, series, change),
    }


def _spoken(time: int, daily: bool) -> str:
    moment = from_micros(time)
    return f"{moment.day} {moment:%b %Y}" if daily else f"{moment.day} {moment:%b %Y %H:%M} UTC"


def _link(condition: Condition, series: Series, change: Change) -> str:
    """The condition's chart, zoomed to the spell and what led up to it."""
    page = f"/series/{quote(series.name, safe='')}"
    if condition.clocked:
        return page
    bar = (series.interval or 60) * SECOND
    ends = {
        "from": change.since - _BARS_BEFORE * bar,
        "to": change.reading.time + _BARS_AFTER * bar,
    }
    period = {name: f"{from_micros(time):%Y-%m-%dT%H:%MZ}" for name, time in ends.items()}
    path, mark, card = condition.chart.partition("#")
    return f"{page}{path}?{urlencode(period, safe=':')}{mark}{card}"
