"""Putting a series' summary together."""

from datetime import timedelta

from sqlalchemy.orm import Session

from exuberance_server.analyses import planning
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS
from exuberance_server.database import now
from exuberance_server.feeds import following
from exuberance_server.feeds.tables import Feed
from exuberance_server.overview.schemas import SeriesRead
from exuberance_server.series import history
from exuberance_server.series.tables import Series


def summarise(session: Session, series: Series) -> SeriesRead:
    analyses = {
        name: planning.state_of(
            session, series, planning.find(session, series, method, planning.DEFAULTS)
        )
        for name, method in METHODS.items()
        if method.unsuited(series) is None
    }
    feed, age = session.get(Feed, series.id), _age(session, series)
    stored = {
        name: getattr(series, name) for name in SeriesRead.model_fields if hasattr(series, name)
    }
    return SeriesRead(
        **stored,
        age=age,
        outdated=age is not None and age > _patience(series),
        sparkline=history.sparkline(session, series),
        verdict=analyses[(DRIFT_BURSTS if series.kind == "trades" else BSADF).name].verdict,
        analyses=analyses,
        feed=None if feed is None else following.describe(session, feed),
    )


def _age(session: Session, series: Series) -> float | None:
    if series.last_time is None:
        return None
    # A venue's candle is stamped with its start, and its price is that of its end.
    length = timedelta(seconds=series.interval or 0) if series.source == "market" else timedelta()
    return max((now(session) - series.last_time - length).total_seconds(), 0)


def _patience(series: Series) -> float:
    """Seconds after which a new price is overdue. A file's market may close for a long weekend."""
    interval = series.interval or 0
    if series.source == "market":
        return 1.1 * interval + 900
    return max(2.5 * interval, 5 * min(interval, 86_400), 900)
