"""What the live test says of a series now, in words."""

from datetime import timedelta

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance.bursts.rows import TESTED, WARMING_UP
from exuberance.results import State, Verdict, spoken
from exuberance_server.analyses.schemas import VerdictRead
from exuberance_server.database import now
from exuberance_server.intraday.tables import Burst, BurstState
from exuberance_server.moments import from_micros
from exuberance_server.series import freshness
from exuberance_server.series.tables import Series


def live_verdict(session: Session, series: Series) -> VerdictRead | None:
    bursts = select(Burst).filter_by(series_id=series.id, withdrawn_at=None)
    last = session.scalar(bursts.order_by(Burst.start.desc()).limit(1))
    return verdict_from(session, series, session.get(BurstState, series.id), last)


def verdict_from(
    session: Session, series: Series, state: BurstState | None, last: Burst | None
) -> VerdictRead | None:
    """Word the test's state and its last burst. This makes no query."""
    if state is None or state.clock is None or state.last_time is None:
        return None
    as_of = max(state.clock, from_micros(state.last_time))
    return VerdictRead(
        **_words(state, last)._asdict(),
        as_of=as_of,
        outdated=freshness.is_outdated(series, as_of, series.interval, now(session)),
    )


def _words(state: BurstState, last: Burst | None) -> Verdict:
    settings = state.settings
    rate = (
        f"A day without a burst passes ±{state.threshold:.2f} with chance "
        f"{100 * settings['level']:g}%."
    )
    earlier = ""
    # In a replay, the last burst may lie ahead of the clock.
    if last is not None and state.clock and last.start <= state.clock:
        when = spoken(pd.Timestamp(last.time), pd.DatetimeIndex([]))
        if state.clock - last.end <= timedelta(seconds=settings["bandwidth"]):
            headline = f"Drift burst: a sharp {last.direction} at {when}"
            direction: State = "rise" if last.direction == "rise" else "fall"
            return Verdict(direction, headline, f"Its statistic is {last.statistic:.2f}. {rate}")
        earlier = f" The last burst was a {last.direction} at {when}."
    if state.status == TESTED:
        return Verdict("calm", "No drift burst", rate + earlier)
    need = (
        f"The first test needs {settings['warm_up'] / 60:g} minutes of prices without a gap."
        if state.status == WARMING_UP
        else "The price changes too seldom for a test."
    )
    return Verdict("unknown", f"Not tested: {state.status}", f"{need} That is not calm.{earlier}")
