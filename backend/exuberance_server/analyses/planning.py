"""Deciding which analyses need a job.

Nothing signals that prices have changed. The revisions of an analysis' series are compared with
those that it last tried, so a change by any process is noticed, even one made while no worker ran.
"""

from datetime import timedelta
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, cast

from sqlalchemy import ColumnElement, Executable, Text, and_, delete, func, literal, select
from sqlalchemy.orm import Session

from exuberance import __version__
from exuberance_server.analyses import fits
from exuberance_server.analyses.methods import METHODS, Method
from exuberance_server.analyses.requests import Request, inputs_of
from exuberance_server.analyses.tables import DEFAULT_OPTIONS, Analysis
from exuberance_server.database import Database, add_unless_present, now
from exuberance_server.errors import BusyError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.tables import ACTIVE, QUICK, SLOW, Job
from exuberance_server.series.tables import Series

MAX_CUSTOM_JOBS = 50
BACKLOG = 8
"""More updates than this for each worker are a backlog."""

_JOBS_A_TRANSACTION = 25
_REST = timedelta(seconds=55)
_CUSTOM_LIFE = timedelta(days=7)
_ITS_JOBS = and_(Analysis.id == Job.subject_id, Analysis.method == Job.task)


def needs_job(session: Session, request: Request) -> bool:
    return is_due(session, request, request.find(session))


def is_due(session: Session, request: Request, analysis: Analysis | None) -> bool:
    if not all(series.rows for series in request.sources):
        return False
    if analysis is not None:
        if analysis.attempted_inputs == inputs_of(request.sources):
            return False
        job = ledger.latest(session, analysis.method, analysis.id)
        if job is not None and (job.active or _resting(session, request, job)):
            return False
    # Half a backfill is not worth analysing, and on some venues it has a hole in it.
    markets = (series for series in request.sources if series.source == "market")
    pulls = (ledger.last_pull(session, series.id) for series in markets)
    return all(pull is None or pull.state != "running" for pull in pulls)


def _resting(session: Session, request: Request, last: Job) -> bool:
    """Trades and minute candles arrive all the time, so their analyses pause between two runs."""
    restless = any(
        one.source == "market"
        and (one.kind == "trades" or (one.interval == 60 and request.method.queue != QUICK))
        for one in request.sources
    )
    if not restless or last.started_at is None or last.finished_at is None:
        return False
    pause = max(_REST, 20 * (last.finished_at - last.started_at))
    return now(session) < last.finished_at + pause


def queue(session: Session, request: Request, lane: str | None = None) -> None:
    """Give the request a job, unless it needs none after all."""
    analysis = request.find(session)
    if not is_due(session, request, analysis):
        return
    if request.options != DEFAULT_OPTIONS:
        require_room(session)
        lane = custom_lane(request.method)
    series_id = None if request.series is None else request.series.id
    attempt = {"attempted_inputs": inputs_of(request.sources), "attempted_at": now(session)}
    if analysis is None:
        add_unless_present(session, Analysis(series_id=series_id, **request.key, **attempt))
        if (analysis := request.find(session)) is None:
            return  # The series was deleted meanwhile.
    ledger.submit(session, analysis.method, analysis.id, series_id, lane or request.method.queue)
    analysis.attempted_inputs, analysis.attempted_at = inputs_of(request.sources), now(session)


def custom_lane(method: Method[Any]) -> str:
    """Only the standing verdicts may use the quick queue."""
    return SLOW if method.queue == QUICK else method.queue


def queue_due_analyses(database: Database) -> None:
    """Queue each standing method on each series whose prices it has not yet tried.

    In a backlog, results that are not urgent are brought up to date last, a few at a time.
    """
    first: list[_Due] = []
    later: list[_Due] = []
    with database.read() as session:
        for method in (method for method in METHODS.values() if method.standing):
            for row in session.connection().execute(_behind(method.name)).all():
                if not method.unsuited(cast(Series, row)):
                    waits = row.computed_at is not None and not method.urgent
                    (later if waits else first).append(_Due(method, row.id, row.source))
        first = [due for due in first if due.ready(session)]
        room = _room_for_updates(session) - len(first) if later else 0
        lane = SLOW if len(later) > room else None
        ready = (due._replace(lane=lane) for due in later if due.ready(session))
        chosen = [*first, *islice(ready, max(room, 0))]
    chosen.sort(key=lambda due: list(METHODS).index(due.method.name))
    for start in range(0, len(chosen), _JOBS_A_TRANSACTION):
        with database.write() as session:
            for due in chosen[start : start + _JOBS_A_TRANSACTION]:
                if (series := session.get(Series, due.series_id)) is not None:
                    queue(session, Request.standing(due.method, series), due.lane)


class _Due(NamedTuple):
    method: Method[Any]
    series_id: int
    source: str
    lane: str | None = None

    def ready(self, session: Session) -> bool:
        """A market may rest or be pulled for long, which should not cost a write each round."""
        return self.source != "market" or needs_job(
            session, Request.standing(self.method, session.get_one(Series, self.series_id))
        )


@cache
def _behind(method: str) -> Executable:
    """Select the series whose prices a method has not tried, and is not working on."""
    inputs = literal(f"{__version__} ") + Series.id.cast(Text) + ":" + Series.revision.cast(Text)
    its = and_(
        Analysis.scope == Series.id, Analysis.method == method, Analysis.options == DEFAULT_OPTIONS
    )
    busy = select(Job.id).where(_ITS_JOBS, Job.state.in_(ACTIVE)).exists()
    return (
        select(Series.id, Series.kind, Series.interval, Series.source, Analysis.computed_at)
        .outerjoin(Analysis, its)
        .where(Series.rows > 0, func.coalesce(Analysis.attempted_inputs, "") != inputs, ~busy)
        .order_by(Series.id)
    )


def _room_for_updates(session: Session) -> int:
    """First runs are not counted: an import of many series would hold up all others for long."""
    standing = [name for name, method in METHODS.items() if method.standing]
    updates = _count_active(
        session,
        Job.task.in_(standing),
        Analysis.options == DEFAULT_OPTIONS,
        Analysis.computed_at.is_not(None),
    )
    return BACKLOG * max(len(ledger.live_workers(session)), 1) - updates


def _count_active(session: Session, *conditions: ColumnElement[bool]) -> int:
    jobs = select(func.count()).select_from(Job).join(Analysis, _ITS_JOBS)
    return session.scalar(jobs.where(Job.state.in_(ACTIVE), *conditions)) or 0


def prune(session: Session) -> None:
    """Forget week-old results that had parameters or numbers of their own, and unused fits.

    A request computes them again. Any other result is overwritten by the one that supersedes it.
    """
    old = Analysis.attempted_at < now(session) - _CUSTOM_LIFE
    forget(session, Analysis.options != DEFAULT_OPTIONS, old)
    fits.prune(session)


def forget(session: Session, *conditions: ColumnElement[bool]) -> None:
    """Delete some analyses with their jobs."""
    session.execute(delete(Job).where(select(Analysis.id).where(_ITS_JOBS, *conditions).exists()))
    session.execute(delete(Analysis).where(*conditions))


def require_room(session: Session) -> None:
    if _count_active(session, Analysis.options != DEFAULT_OPTIONS) >= MAX_CUSTOM_JOBS:
        raise BusyError(
            f"{MAX_CUSTOM_JOBS} analyses with their own parameters are waiting already. "
            "Ask again when some have finished, or cancel some."
        )
