"""How an analysis fares: its verdict, whether that is stale or outdated, and its job."""

from typing import Any

from sqlalchemy.orm import Session

from exuberance_server.analyses.requests import Request, inputs_of
from exuberance_server.analyses.schemas import AnalysisState, DataRead, VerdictRead
from exuberance_server.analyses.tables import Analysis
from exuberance_server.database import now
from exuberance_server.jobs import ledger
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.jobs.tables import ACTIVE, Job
from exuberance_server.series import freshness


def state_of(session: Session, request: Request) -> AnalysisState:
    analysis = request.find(session)
    job = None if analysis is None else ledger.latest(session, analysis.method, analysis.id)
    return state_from(session, request, analysis, job)


def state_from(
    session: Session, request: Request, analysis: Analysis | None, job: Job | None
) -> AnalysisState:
    """Say how a request fares, given its analysis and last job. This makes no query."""
    if analysis is None:
        return AnalysisState(verdict=None, computed_at=None, stale=False, job=None)
    state = AnalysisState(
        verdict=None,
        computed_at=analysis.computed_at,
        stale=analysis.verdict is not None and analysis.inputs != inputs_of(request.sources),
        job=JobRead.unless_succeeded(job),
    )
    if analysis.verdict is None or analysis.data is None:
        return state
    return with_verdict(session, request, state, analysis.verdict, analysis.data)


def with_verdict(
    session: Session,
    request: Request,
    state: AnalysisState,
    verdict: dict[str, Any],
    data: dict[str, Any],
) -> AnalysisState:
    """Date a verdict. It is outdated if its prices are old, or changed and will not be judged."""
    used = DataRead.model_validate(data)
    old = freshness.is_outdated(request.sources[0], used.last_time, used.interval, now(session))
    abandoned = state.stale and state.job is not None and state.job.state not in ACTIVE
    dated = VerdictRead(**verdict, as_of=used.last_time, outdated=old or abandoned)
    return state.model_copy(update={"verdict": dated})
