"""Deciding which analyses need a job.

Nothing signals that prices have changed. A series' revision is compared with the one that each
analysis last tried, so a change by any process is noticed, even one made while no worker ran.
"""

import json
from typing import Any

from sqlalchemy import and_, func, select
from sqlalchemy.orm import Session

from exuberance import __version__
from exuberance_server.analyses.methods import METHODS, Method, Parameters
from exuberance_server.analyses.schemas import AnalysisState, DataRead, VerdictRead
from exuberance_server.analyses.tables import Analysis
from exuberance_server.database import Database, now
from exuberance_server.errors import BusyError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.jobs.tables import ACTIVE, SLOW, Job
from exuberance_server.series import freshness
from exuberance_server.series.tables import Series

DEFAULTS = "{}"
MAX_CUSTOM_JOBS = 50


def options_of(method: Method[Any], parameters: Parameters) -> str:
    """Spell parameters so that equal requests are spelt alike."""
    chosen = parameters.model_dump(
        include=set(method.parameters.model_fields), exclude_defaults=True
    )
    return json.dumps(chosen, sort_keys=True)


def find(session: Session, series: Series, method: Method[Any], options: str) -> Analysis | None:
    query = select(Analysis).filter_by(series_id=series.id, method=method.name, options=options)
    return session.scalar(query)


def needs_job(session: Session, series: Series, analysis: Analysis | None) -> bool:
    if not series.rows:
        return False
    if analysis is not None:
        if (analysis.attempted_revision, analysis.attempted_version) == (
            series.revision,
            __version__,
        ):
            return False
        job = ledger.latest(session, analysis.method, analysis.id)
        if job is not None and job.active:
            return False
    # Half a backfill is not worth analysing, and on some venues it has a hole in it.
    pull = ledger.last_pull(session, series.id)
    return pull is None or pull.state != "running"


def queue_if_needed(database: Database, series_id: int, method: Method[Any], options: str) -> None:
    with database.write() as session:
        series = session.get(Series, series_id, with_for_update={"key_share": True})
        if series is None:
            return
        analysis = find(session, series, method, options)
        if not needs_job(session, series, analysis):
            return
        if options != DEFAULTS:
            _require_room(session)
        analysis = analysis or Analysis(series_id=series.id, method=method.name, options=options)
        analysis.attempted_revision, analysis.attempted_version = series.revision, __version__
        session.add(analysis)
        session.flush()
        queue = method.queue if options == DEFAULTS else SLOW
        ledger.submit(session, method.name, analysis.id, series.id, queue)


def queue_due_analyses(database: Database) -> None:
    """Queue each method, with its defaults, on each series whose prices it has not yet tried."""
    for method in METHODS.values():
        standing = and_(
            Analysis.series_id == Series.id,
            Analysis.method == method.name,
            Analysis.options == DEFAULTS,
            Analysis.attempted_revision == Series.revision,
            Analysis.attempted_version == __version__,
        )
        behind = select(Series).outerjoin(Analysis, standing).where(Analysis.id.is_(None))
        with database.read() as session:
            due = [
                series.id
                for series in session.scalars(behind.order_by(Series.id)).all()
                if method.unsuited(series) is None
                and needs_job(session, series, find(session, series, method, DEFAULTS))
            ]
        for series_id in due:
            queue_if_needed(database, series_id, method, DEFAULTS)


def state_of(session: Session, series: Series, analysis: Analysis | None) -> AnalysisState:
    if analysis is None:
        return AnalysisState(verdict=None, computed_at=None, stale=False, job=None)
    current = (analysis.revision, analysis.engine_version) == (series.revision, __version__)
    return AnalysisState(
        verdict=_verdict(session, series, analysis),
        computed_at=analysis.computed_at,
        stale=analysis.verdict is not None and not current,
        job=JobRead.unless_succeeded(ledger.latest(session, analysis.method, analysis.id)),
    )


def _verdict(session: Session, series: Series, analysis: Analysis) -> VerdictRead | None:
    if analysis.verdict is None:
        return None
    data = DataRead.model_validate(analysis.data)
    outdated = freshness.is_outdated(series, data.last_time, data.interval, now(session))
    return VerdictRead(**analysis.verdict, as_of=data.last_time, outdated=outdated)


def _require_room(session: Session) -> None:
    custom = and_(
        Analysis.id == Job.subject_id, Analysis.method == Job.task, Analysis.options != DEFAULTS
    )
    waiting = select(func.count()).select_from(Job).join(Analysis, custom)
    if (session.scalar(waiting.where(Job.state.in_(ACTIVE))) or 0) >= MAX_CUSTOM_JOBS:
        raise BusyError(
            f"{MAX_CUSTOM_JOBS} analyses with their own parameters are waiting already. "
            "Ask again when some have finished, or cancel some."
        )
