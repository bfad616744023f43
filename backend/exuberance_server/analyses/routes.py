"""Results and their charts. Each method has the same two routes."""

from typing import Annotated, Any, Literal, cast

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field, create_model
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance.figures import base, bursts, explosive
from exuberance_server.analyses import results
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS, MONITOR, Method
from exuberance_server.analyses.methods.base import Recalled
from exuberance_server.analyses.methods.bsadf import BsadfParameters
from exuberance_server.analyses.methods.monitor import MonitorView
from exuberance_server.analyses.schemas import Charts, Pending
from exuberance_server.errors import NotFoundError
from exuberance_server.series import catalog, history, rows
from exuberance_server.series.tables import Series
from exuberance_server.web.dependencies import Db
from exuberance_server.web.tables import CSV_REPLY, Period, TimedPaging

router = APIRouter(tags=["results"])


class PriceChartQuery(BsadfParameters, MonitorView, Period):
    pass


@router.get("/series/{name}/prices/charts")
def price_charts(name: str, query: Annotated[PriceChartQuery, Query()], db: Db) -> Charts:
    """The price on a log axis, with the episodes, signals and drift bursts that have been found."""
    with db.read() as session:
        series = catalog.get(session, name)
        if query.ratio_to is None:
            span = rows.overlap(query.span, history.stamps_known_by(series, query.sample))
            prices = history.chart_prices(session, series, span)
        else:
            prices = query.cut(
                BSADF.load(session, BSADF.sources(session, series, query), query).prices
            )
        test, monitor, burst = (
            _overlay(session, method, series, query) for method in (BSADF, MONITOR, DRIFT_BURSTS)
        )
    logged = bool((prices > 0).all())
    traces = [base.price_line(prices, logged) | {"name": "Ratio" if query.ratio_to else "Price"}]
    if monitor is not None:
        traces += explosive.signal_marks(monitor.frame["signal"], prices)
    if burst is not None and query.ratio_to is None:
        traces += bursts.flags(burst.facts["events"], prices)
    shapes = base.shading([] if test is None else test.facts["episodes"])
    figure = base.price_panel(traces, logged, shapes=shapes)
    title = f"{traces[0]['name']}{' (log scale)' if logged else ''}"
    figure["layout"]["yaxis"]["title"] = {"text": title}
    return Charts(figures=[figure])


def _overlay(
    session: Session, method: Method[Any], series: Series, query: PriceChartQuery
) -> Recalled | None:
    """Return another method's result on the same prices."""
    if method.unsuited(series):
        return None
    shared = query.model_dump(include={"levels", "since", "as_of", "ratio_to", "revision"})
    model = _CHART_QUERIES[method.name]
    own = (
        query
        if method is BSADF
        else model(**{k: v for k, v in shared.items() if k in model.model_fields})
    )
    try:
        return results.recall(session, method, series.name, own)
    except (NotFoundError, InputError):
        return None


def _query_model(
    name: str, method: Method[Any], *others: type[BaseModel], **fields: Any
) -> type[BaseModel]:
    bases = (method.parameters, *others, *([] if method.view is None else [method.view]))
    return cast(type[BaseModel], create_model(name, __base__=bases, **fields))


def _add_routes(method: Method[Any]) -> None:
    path = f"/series/{{name}}/{method.name}" if method.per_series else f"/{method.name}"
    stem = method.name.replace("-", "_")
    tables = cast(Any, Literal)["sequence", *method.tables]
    table = (tables, Field("sequence", description="The table to return as CSV."))
    compute = (bool, Field(True, description="If false, only look: no job is started."))

    def get_result(name: Any, query: Any, request: Request, db: Db) -> Any:
        return results.reply(db, method, name, query, request)

    def get_charts(name: Any, query: Any, db: Db) -> Charts:
        with db.read() as session:
            stored = results.recall(session, method, name, query)
        if stored is None:
            raise NotFoundError(f"There is no such result yet. Ask for {method.name} first.")
        return Charts(figures=method.figures(stored.facts, query.cut(stored.frame), query))

    # FastAPI reads the parameters from annotations, and these differ from method to method.
    name = str if method.per_series else Annotated[None, Depends(lambda: None)]
    result_query = _query_model(f"{stem}_query", method, TimedPaging, table=table, compute=compute)
    get_result.__annotations__ |= {"name": name, "query": Annotated[result_query, Query()]}
    get_charts.__annotations__ |= {
        "name": name,
        "query": Annotated[_CHART_QUERIES[method.name], Query()],
    }
    pending = {"model": Pending, "description": "The first run is under way."}
    absent = {"description": "With `compute=false`: it has not been asked for."}
    router.add_api_route(
        path,
        get_result,
        name=f"get_{stem}",
        description=method.__doc__,
        response_model=method.reply,
        responses=CSV_REPLY | {202: pending, 204: absent},
    )
    router.add_api_route(
        f"{path}/charts", get_charts, name=f"{stem}_charts", description="A result's charts."
    )


_CHART_QUERIES = {
    name: _query_model(f"{name}_charts", method, Period) for name, method in METHODS.items()
}
for _method in METHODS.values():
    _add_routes(_method)
