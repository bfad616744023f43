"""Finding one's way among a series' bars."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series import history, rows
from exuberance_server.series.tables import Bar, Series


def open_for(series: Series) -> int:
    """Return the microseconds from a stored bar's stamp to its close."""
    if series.kind == "trades":
        return 60 * SECOND
    if series.last_time is None:
        return 0
    last = to_micros(series.last_time)
    return last - (history.stamps_known_by(series, (None, last - 1))[1] or 0)


def before(session: Session, series: Series, time: int | None, count: int) -> int | None:
    """Return the stamp after which ``count`` bars lie up to ``time``; None if there are no more."""
    query = select(Bar.time).where(*rows.within(Bar, series.id, (None, time)))
    return session.scalar(query.order_by(Bar.time.desc()).offset(count).limit(1))


def lead_in(session: Session, series: Series, time: int | None, count: int) -> int | None:
    """As `before`, for detectors' bars. Those of trades have no fixed size, but are few."""
    return None if series.kind == "trades" else before(session, series, time, count)


def later_than(after: int | None) -> rows.Span:
    return None if after is None else after + 1, None
