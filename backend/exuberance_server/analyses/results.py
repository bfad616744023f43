"""Answering a request for a result from what is stored. Nothing here computes a test."""

from typing import Any, get_args

import pandas as pd
from fastapi import Request as HttpRequest
from fastapi.responses import Response
from sqlalchemy.orm import Session

from exuberance.results import jsonable
from exuberance_server.analyses import planning
from exuberance_server.analyses.methods import Method
from exuberance_server.analyses.methods.base import Recalled
from exuberance_server.analyses.planning import Request
from exuberance_server.database import Database
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.replies import unfinished
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.web.access import may_write
from exuberance_server.web.tables import csv_response, page_of


def reply(
    db: Database, method: Method[Any], name: str | None, query: Any, http: HttpRequest
) -> Any:
    """Return the last good result, queuing a job first if the prices have moved on."""
    starts = query.compute and may_write(http)
    with db.read() as session:
        due = starts and planning.needs_job(session, Request.of(session, method, name, query))
    if due:
        with db.write() as session:
            planning.queue(session, Request.of(session, method, name, query))
    with db.read() as session:
        request = Request.of(session, method, name, query)
        analysis, state = request.find(session), planning.state_of(session, request)
        if analysis is None or analysis.verdict is None:
            if state.job is None and not query.compute:
                return Response(status_code=204)
            if state.job is None and not starts:
                raise NotFoundError("No such result is stored, and this request may start no job.")
            return _without_result(session, request, state.job)
        facts, frame, verdict, data = method.recall(session, analysis, query)
        state = planning.with_verdict(session, request, state, verdict, data)
    sequence = query.cut(frame).reset_index()
    if query.format == "csv":
        table = sequence if query.table == "sequence" else _table(method, query.table, facts)
        title = " ".join(filter(None, [name, method.name, query.table]))
        return csv_response([table.iloc[query.window]], title)
    stored = {
        key: getattr(analysis, key)
        for key in ("method", "parameters", "revision", "engine_version")
    }
    page = page_of(jsonable(sequence.iloc[query.window]), len(sequence), query, http)
    simulated = any(series.simulated for series in request.sources)
    return (
        stored
        | facts
        | dict(state)
        | {"series": name, "simulated": simulated, "data": data, "sequence": page}
    )


def recall(session: Session, method: Method[Any], name: str | None, query: Any) -> Recalled | None:
    """Return a stored result if there is one, and start nothing."""
    analysis = Request.of(session, method, name, query).find(session)
    if analysis is None or analysis.verdict is None:
        return None
    return method.recall(session, analysis, query)


def _table(method: Method[Any], name: str, facts: dict[str, Any]) -> pd.DataFrame:
    if facts[name]:
        return pd.json_normalize(facts[name])
    (row,) = get_args(method.reply.model_fields[name].annotation)
    return pd.DataFrame(columns=list(row.model_fields))


def _without_result(session: Session, request: Request, job: JobRead | None) -> Response:
    """Answer with the job, or with the pull that it waits for."""
    awaited = sorted(request.sources, key=lambda series: series.rows > 0)
    pulls = (JobRead.unless_succeeded(ledger.last_pull(session, series.id)) for series in awaited)
    job = job or next(filter(None, pulls), None)
    if job is None:
        raise ConflictError(f"{awaited[0].name!r} has no prices yet.")
    return unfinished(job)
