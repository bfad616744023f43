"""How old a price is, and whether it can still speak of the present."""

from datetime import datetime, timedelta

from exuberance_server.series.tables import Series


def age(series: Series, stamp: datetime, interval: int | None, now: datetime) -> float:
    """Seconds since a price. A venue's bar is stamped with its start, but priced at its end."""
    length = timedelta(seconds=interval or 0) if series.source == "market" else timedelta()
    return max((now - stamp - length).total_seconds(), 0)


def is_outdated(series: Series, stamp: datetime, interval: int | None, now: datetime) -> bool:
    """Say whether a newer price is overdue. A file's market may close for a long weekend."""
    bar = interval or 0
    if series.source == "market":
        patience = 1.1 * bar + 900
    else:
        patience = max(2.5 * bar, 5 * min(bar, 86_400), 900)
    return age(series, stamp, interval, now) > patience
