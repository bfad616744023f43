"""Running a method on posted numbers."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance_server.analyses import charts, planning, rendering, results, submissions
from exuberance_server.analyses.methods import METHODS
from exuberance_server.analyses.methods.base import Recalled
from exuberance_server.analyses.schemas import Charts
from exuberance_server.analyses.submission_schemas import (
    AnalysisChartQuery,
    AnalysisPending,
    AnalysisQuery,
    AnalysisRead,
    AnalysisWrite,
)
from exuberance_server.analyses.tables import Analysis
from exuberance_server.errors import NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.replies import unfinished
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.web.dependencies import Db
from exuberance_server.web.tables import CSV_REPLY, LARGEST_INTEGER

router = APIRouter(prefix="/analyses")

AnalysisId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]

_REPLIES = CSV_REPLY | {202: {"model": AnalysisPending, "description": "The job is under way."}}


@router.post("", response_model=AnalysisRead, responses=_REPLIES)
def post_analysis(
    posted: AnalysisWrite, query: Annotated[AnalysisQuery, Query()], request: Request, db: Db
) -> Response:
    """Run any method on numbers of your own. Equal requests share one job and one result."""
    with db.write() as session:
        analysis_id = submissions.submit(session, posted).id
    return get_analysis(analysis_id, query, request, db)


@router.get("/{analysis_id}", response_model=AnalysisRead, responses=_REPLIES)
def get_analysis(
    analysis_id: AnalysisId, query: Annotated[AnalysisQuery, Query()], request: Request, db: Db
) -> Response:
    own = {"id": analysis_id, "url": f"/api/v1/analyses/{analysis_id}"}
    with db.read() as session:
        analysis = submissions.get(session, analysis_id)
        method = METHODS[analysis.method]
        if query.table not in (tables := ("sequence", *method.tables)):
            raise InputError(f"table: {method.name} has {', '.join(tables)}.")
        if analysis.verdict is None:
            return _without_result(session, analysis, own)
        stored, _ = _recall(session, analysis)
    if query.format == "csv":
        return results.as_csv(method, stored, query, f"analysis {analysis_id} {method.name}")
    # The next page is fetched, whichever way this one was asked for.
    fetched = Request({**request.scope, "path": own["url"]})
    fields = {
        name: stored.facts[name] for name in method.reply.model_fields if name in stored.facts
    }
    fields |= own | {"verdict": stored.verdict, "data": stored.data}
    fields |= {
        name: getattr(analysis, name)
        for name in ("method", "parameters", "engine_version", "computed_at")
    }
    reply = AnalysisRead(
        **fields, sequence=rendering.sequence(method.reply, stored.frame, query, fetched)
    )
    return Response(reply.model_dump_json(), media_type="application/json")


@router.get("/{analysis_id}/charts")
def analysis_charts(
    analysis_id: AnalysisId, query: Annotated[AnalysisChartQuery, Query()], db: Db
) -> Charts:
    """The numbers and their result, as Plotly figures."""
    with db.read() as session:
        analysis = submissions.get(session, analysis_id)
        if analysis.verdict is None:
            raise NotFoundError(f"Analysis {analysis_id} has no result yet.")
        stored, view = _recall(session, analysis)
    shown = stored._replace(frame=rendering.in_period(stored.frame, query))
    view = view.model_copy(update={"scale": query.scale})
    return Charts(figures=charts.with_prices(METHODS[analysis.method], shown, view))


@router.delete("/{analysis_id}", status_code=204)
def delete_analysis(analysis_id: AnalysisId, db: Db) -> None:
    """Forget the numbers, their result and their jobs now, not in a week."""
    with db.write() as session:
        planning.forget(session, Analysis.id == submissions.get(session, analysis_id).id)


def _recall(session: Session, analysis: Analysis) -> tuple[Recalled, BaseModel]:
    """Return the result, and the query that the method's own route would have had."""
    view = charts.QUERIES[analysis.method].model_validate(analysis.parameters)
    return METHODS[analysis.method].recall(session, analysis, view), view


def _without_result(session: Session, analysis: Analysis, own: dict[str, Any]) -> Response:
    if (last := ledger.latest(session, analysis.method, analysis.id)) is None:
        raise NotFoundError(f"Analysis {analysis.id} has lost its job. Delete it, and post again.")
    job = JobRead.of(last)
    if not last.active:
        return unfinished(job)
    headers = {"Location": own["url"], "Retry-After": "1"}
    return JSONResponse(own | {"job": job.model_dump(mode="json")}, 202, headers)
