"""The market-wide gauge and herding, read on a day from their stored results."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from exuberance.results import Verdict, jsonable, spoken
from exuberance_server.analyses import states
from exuberance_server.analyses.methods import METHODS, PANEL, Method
from exuberance_server.analyses.methods.base import Recalled
from exuberance_server.analyses.requests import Request, inputs_of
from exuberance_server.analyses.schemas import VerdictRead
from exuberance_server.errors import ConflictError
from exuberance_server.jobs import ledger
from exuberance_server.overview.board_schemas import Dial
from exuberance_server.series import freshness

HERDING = METHODS["herding"]

_Reading = tuple[Verdict, float, float]
"""The words, the value, and the threshold that it is held against."""


def usual_request(session: Session, method: Method[Any]) -> Request | None:
    """Return the request for the default series, unless there are too few."""
    try:
        return Request.of(session, method, None, method.parameters())
    except ConflictError:
        return None


def gauge(session: Session, as_of: datetime | None) -> Dial | None:
    return _dial(session, PANEL, as_of, _read_gauge)


def herding(session: Session, as_of: datetime | None) -> Dial | None:
    return _dial(session, HERDING, as_of, _read_herding)


def _dial(
    session: Session,
    method: Method[Any],
    as_of: datetime | None,
    read: Callable[[Recalled, pd.DataFrame], _Reading | None],
) -> Dial | None:
    if (request := usual_request(session, method)) is None:
        return None
    analysis = request.find(session)
    job = None if analysis is None else ledger.latest(session, analysis.method, analysis.id)
    state = states.state_from(session, request, analysis, job)
    dial = Dial(
        verdict=None,
        value=None,
        threshold=None,
        members=[series.name for series in request.sources],
        computed=False,
        due=analysis is None or analysis.attempted_inputs != inputs_of(request.sources),
        job=state.job,
    )
    if analysis is None or state.verdict is None:
        return dial
    stored = method.recall(session, analysis, None)
    fitted = [member["name"] for member in stored.facts["members"]]
    if not set(fitted) <= set(dial.members):
        return dial  # It speaks of series that have since left the market.
    dial.members, dial.computed = fitted, True
    known = stored.frame if as_of is None else stored.frame[stored.frame.index <= as_of]
    if known.empty or (found := read(stored, known)) is None:
        return dial
    words, last = found[0], known.index[-1].to_pydatetime()
    dial.value, dial.threshold = jsonable(list(found[1:]))
    outdated = state.verdict.outdated
    if as_of is not None:
        outdated = freshness.is_outdated(request.sources[0], last, stored.data["interval"], as_of)
    dial.verdict = VerdictRead(**words._asdict(), as_of=last, outdated=outdated)
    return dial


def _read_gauge(stored: Recalled, known: pd.DataFrame) -> _Reading | None:
    now, time = known.iloc[-1], known.index[-1]
    if pd.isna(now["statistic"]) or pd.isna(now["threshold"]):
        return None
    detail = f"Mean BSADF is {now['statistic']:.2f}; its critical value is {now['threshold']:.2f}."
    words = Verdict("calm", "Not explosive", detail)
    if now["statistic"] > now["threshold"]:
        words = Verdict("unknown", "Above the line, but no episode", detail)
    for episode in stored.facts["episodes"]:
        start, way = pd.Timestamp(episode["start"]), episode["direction"]
        if start <= time <= pd.Timestamp(episode["end"]):
            words = Verdict(way, f"Explosive {way} since {spoken(start, known.index)}", detail)
    if len(known) == len(stored.frame):
        words = Verdict(stored.verdict["state"], stored.verdict["headline"], detail)
    return words, now["statistic"], now["threshold"]


def _read_herding(stored: Recalled, known: pd.DataFrame) -> _Reading:
    now, herded = known.iloc[-1], known["gamma_2_high"] < 0
    detail = (
        f"Gamma 2 lies between {now['gamma_2_low']:.2f} and {now['gamma_2_high']:.2f}; "
        "herding keeps it below zero."
    )
    words = Verdict("calm", "No herding", detail)
    if not stored.facts["mixed"]:
        words = Verdict("unknown", "Unreliable: the chains have not mixed", detail)
    elif herded.iloc[-1]:
        since = known.index[herded[::-1].cummin()[::-1].to_numpy()][0]
        words = Verdict("rise", f"Herding since {spoken(since, known.index)}", detail)
    return words, now["gamma_2_high"], 0.0
