"""Reading and uploading prices."""

from collections.abc import Iterator
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Form, Query, Request

from exuberance import InputError
from exuberance.files import ReadOptions, read_file
from exuberance.results import jsonable
from exuberance_server.database import Database
from exuberance_server.series import catalog, importing, rows
from exuberance_server.series.schemas import BarRead, ImportReport, TradeRead, Upload
from exuberance_server.series.tables import Bar, Trade
from exuberance_server.web.dependencies import Db
from exuberance_server.web.tables import CSV_REPLY, Page, TimedPaging, csv_response, page_of

router = APIRouter(tags=["prices"])

_CSV_BATCH = 200_000


@router.get(
    "/series/{name}/prices", response_model=Page[BarRead] | Page[TradeRead], responses=CSV_REPLY
)
def list_prices(
    name: str, paging: Annotated[TimedPaging, Query()], request: Request, db: Db
) -> Any:
    """The stored bars or trades, oldest first."""
    with db.read() as session:
        series = catalog.get(session, name)
        trades = series.kind == "trades"
        table, columns = (Trade, rows.TRADE_COLUMNS) if trades else (Bar, rows.BAR_COLUMNS)
        if paging.format == "csv":
            return csv_response(_batches(db, table, series.id, columns, paging), f"{name} prices")
        frame = rows.fetch(
            session, table, series.id, columns, paging.span, limit=paging.size, offset=paging.offset
        )
        total = rows.count(session, table, series.id, paging.span)
    return page_of(jsonable(rows.indexed(frame).reset_index()), total, paging, request)


@router.post("/series/{name}/prices")
def import_prices(
    name: str,
    upload: Annotated[Upload, Form(media_type="multipart/form-data")],
    request: Request,
    db: Db,
) -> ImportReport:
    """Import a file of prices or trades, creating the series if it is new. Analyses follow."""
    catalog.checked_name(name)
    if request.query_params:
        raise InputError("An upload takes its options as form fields, not in the address.")
    options = ReadOptions(**upload.model_dump(exclude={"file", "overwrite"}))
    reading = read_file(upload.file.file, options)
    with db.write() as session:
        return importing.import_reading(session, name, reading, upload.overwrite)


def _batches(
    db: Database, table: rows.Table, series_id: int, columns: tuple[str, ...], paging: TimedPaging
) -> Iterator[pd.DataFrame]:
    with db.read() as session:
        total = rows.count(session, table, series_id, paging.span)
        stop = total if paging.limit is None else min(total, paging.offset + paging.limit)
        for first in range(paging.offset, max(stop, paging.offset + 1), _CSV_BATCH):
            size = max(min(_CSV_BATCH, stop - first), 0)
            batch = rows.fetch(
                session, table, series_id, columns, paging.span, limit=size, offset=first
            )
            yield rows.indexed(batch).reset_index()
