"""Putting a series' summary together."""

from sqlalchemy.orm import Session

from exuberance_server.analyses import planning
from exuberance_server.analyses.methods import DRIFT_BURSTS, METHODS, MONITOR
from exuberance_server.database import now
from exuberance_server.feeds import following
from exuberance_server.feeds.tables import Feed
from exuberance_server.intraday.verdict import live_verdict
from exuberance_server.overview.schemas import SeriesRead
from exuberance_server.series import freshness, history
from exuberance_server.series.tables import Series


def summarise(session: Session, series: Series) -> SeriesRead:
    analyses = {
        name: planning.state_of(session, planning.Request.standing(method, series))
        for name, method in METHODS.items()
        if method.standing and method.unsuited(series) is None
    }
    feed = session.get(Feed, series.id)
    last = series.last_time and (series, series.last_time, series.interval, now(session))
    stored = {
        name: getattr(series, name) for name in SeriesRead.model_fields if hasattr(series, name)
    }
    main = DRIFT_BURSTS if series.kind == "trades" else MONITOR
    # A stream's whole-sample result is up to a minute old.
    live = live_verdict(session, series) if feed is not None and main is DRIFT_BURSTS else None
    return SeriesRead(
        **stored,
        age=freshness.age(*last) if last else None,
        outdated=freshness.is_outdated(*last) if last else False,
        sparkline=history.sparkline(session, series),
        verdict=live or analyses[main.name].verdict,
        analyses=analyses,
        feed=None if feed is None else following.describe(session, feed),
    )
