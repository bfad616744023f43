"""Results and their charts. Each method has the same two routes; no handler computes a test."""

from typing import Annotated, Any, Literal, cast

import pandas as pd
from fastapi import APIRouter, Query, Request
from fastapi.responses import JSONResponse
from pydantic import Field, create_model
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance.figures import base, bursts
from exuberance.results import jsonable
from exuberance_server.analyses import frames, planning
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS, Method
from exuberance_server.analyses.methods.bsadf import BsadfParameters
from exuberance_server.analyses.schemas import Charts, Pending
from exuberance_server.analyses.tables import Analysis
from exuberance_server.database import Database
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.series import catalog, history
from exuberance_server.series.tables import Series
from exuberance_server.web.dependencies import Db
from exuberance_server.web.problems import problem
from exuberance_server.web.tables import CSV_REPLY, Period, TimedPaging, csv_response, page_of

router = APIRouter(tags=["results"])


class PriceChartQuery(BsadfParameters, Period):
    pass


@router.get("/series/{name}/prices/charts")
def price_charts(name: str, query: Annotated[PriceChartQuery, Query()], db: Db) -> Charts:
    """The price on a log axis, with the episodes and drift bursts that have been found."""
    with db.read() as session:
        series = catalog.get(session, name)
        prices = history.chart_prices(session, series, query.span)
        episodes = _facts(session, series, BSADF, query).get("episodes", [])
        same_scale = DRIFT_BURSTS.parameters(levels=query.levels)
        events = _facts(session, series, DRIFT_BURSTS, same_scale).get("events", [])
    logged = bool((prices > 0).all())
    traces = [base.price_line(prices, logged), *bursts.flags(events, prices)]
    return Charts(figures=[base.price_panel(traces, logged, shapes=base.shading(episodes))])


def _facts(session: Session, series: Series, method: Method[Any], query: Any) -> dict[str, Any]:
    analysis = planning.find(session, series, method, planning.options_of(method, query))
    return (analysis.facts if analysis else None) or {}


def _result(db: Database, name: str, method: Method[Any], query: Any, request: Request) -> Any:
    options = planning.options_of(method, query)
    with db.read() as session:
        series = catalog.get(session, name)
        if (reason := method.unsuited(series)) is not None:
            raise InputError(reason)
        due = planning.needs_job(session, series, planning.find(session, series, method, options))
    if due:
        planning.queue_if_needed(db, series.id, method, options)
    with db.read() as session:
        series = catalog.get(session, name)
        analysis = planning.find(session, series, method, options)
        state = planning.state_of(session, series, analysis)
        if analysis is None or analysis.facts is None or analysis.frame is None:
            pull = JobRead.unless_succeeded(ledger.last_pull(session, series.id))
            return _without_result(state.job or pull, series)
        sequence = query.cut(frames.unpack(analysis.frame)).reset_index()
        if query.format == "csv":
            table = (
                sequence
                if query.table == "sequence"
                else pd.json_normalize(analysis.facts[query.table])
            )
            return csv_response([table.iloc[query.window]], f"{name} {method.name} {query.table}")
        rows = jsonable(sequence.iloc[query.window])
        page = page_of(rows, len(sequence), query, request)
        return analysis.facts | dict(state) | _provenance(series, analysis) | {"sequence": page}


def _provenance(series: Series, analysis: Analysis) -> dict[str, Any]:
    names = ("method", "parameters", "revision", "engine_version", "data")
    stored = {name: getattr(analysis, name) for name in names}
    return stored | {"series": series.name, "simulated": series.simulated}


def _without_result(job: JobRead | None, series: Series) -> Any:
    if job is None:
        raise ConflictError(f"{series.name!r} has no prices yet.")
    location = {"Location": f"/api/v1/jobs/{job.id}"}
    if job.state == "failed":
        return problem(422, str(job.error), location)
    if job.state == "cancelled":
        return problem(409, f"Job {job.id} was cancelled. Retry it to get a result.", location)
    body = Pending(job=job).model_dump(mode="json")
    return JSONResponse(body, 202, location | {"Retry-After": "1"})


def _charts(db: Database, name: str, method: Method[Any], query: Any) -> Charts:
    with db.read() as session:
        series = catalog.get(session, name)
        analysis = planning.find(session, series, method, planning.options_of(method, query))
        if analysis is None or analysis.facts is None or analysis.frame is None:
            raise NotFoundError(f"There is no such result yet. Ask for {method.name} first.")
        facts, frame = analysis.facts, frames.unpack(analysis.frame)
    return Charts(figures=method.figures(facts, query.cut(frame), not query.levels))


def _add_routes(method: Method[Any]) -> None:
    path, stem = f"/series/{{name}}/{method.name}", method.name.replace("-", "_")
    tables: Any = cast(Any, Literal)["sequence", method.table]
    result_query = create_model(
        f"{stem}_query",
        __base__=(method.parameters, TimedPaging),
        table=(tables, Field("sequence", description="The table to return as CSV.")),
    )
    chart_query = create_model(f"{stem}_chart_query", __base__=(method.parameters, Period))

    def get_result(name: str, query: Any, request: Request, db: Db) -> Any:
        return _result(db, name, method, query, request)

    def get_charts(name: str, query: Any, db: Db) -> Charts:
        return _charts(db, name, method, query)

    get_result.__annotations__["query"] = Annotated[result_query, Query()]
    get_charts.__annotations__["query"] = Annotated[chart_query, Query()]
    pending = {202: {"model": Pending, "description": "The first run is under way."}}
    router.add_api_route(
        path,
        get_result,
        name=f"get_{stem}",
        description=method.summary,
        response_model=method.reply,
        responses={**CSV_REPLY, **pending},  # type: ignore[dict-item]
    )
    router.add_api_route(
        f"{path}/charts", get_charts, name=f"{stem}_charts", description="A stored result's charts."
    )


for _method in METHODS.values():
    _add_routes(_method)
