"""Lists in pages, and tables as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, Literal, TypeVar, get_args
from urllib.parse import quote, urlencode

import numpy as np
import pandas as pd
from fastapi import Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.moments import to_micros
from exuberance_server.web.times import Day, Time

CSV_REPLY: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
LARGEST_INTEGER = 2**31 - 1

_PAGE_SIZE = 10_000
_Item = TypeVar("_Item")


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int | None = Field(
        None, ge=1, le=50_000, description="Rows in a page: by default 10,000, or all as CSV."
    )
    offset: int = Field(0, ge=0, le=LARGEST_INTEGER)
    format: Literal["json", "csv"] = "json"

    @property
    def size(self) -> int:
        return self.limit or _PAGE_SIZE

    @property
    def window(self) -> slice:
        unlimited = self.format == "csv" and self.limit is None
        return slice(self.offset, None if unlimited else self.offset + self.size)


class Period(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: Time | None = Field(None, description="The first time to return; UTC by default.")
    end: Day | None = Field(None, description="The last time to return; a date includes its day.")

    @property
    def span(self) -> tuple[int | None, int | None]:
        return (
            None if self.start is None else to_micros(self.start),
            None if self.end is None else to_micros(self.end),
        )

    def cut(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of a frame on a time index that lie in the period."""
        times, (start, end) = frame.index.as_unit("us").asi8, self.span
        first = None if start is None else np.searchsorted(times, start)
        return frame.iloc[first : None if end is None else np.searchsorted(times, end, "right")]


class TimedPaging(Paging, Period):
    pass


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    total: int
    next: str | None = Field(description="The address of the next page, if there is one.")


def page_of(items: Sequence[Any], total: int, paging: Paging, request: Request) -> dict[str, Any]:
    following, address = paging.offset + paging.size, None
    if following < total:
        query = [item for item in request.query_params.multi_items() if item[0] != "offset"]
        address = f"{quote(request.scope['path'])}?{urlencode([*query, ('offset', following)])}"
    return {"items": items, "total": total, "next": address}


def list_reply(
    items: Sequence[BaseModel], total: int, paging: Paging, request: Request, title: str
) -> Any:
    """Answer with a page of ``items``, or with them as CSV, nested fields in their own columns."""
    if paging.format == "json":
        return page_of(items, total, paging, request)
    (row,) = get_args(request.scope["route"].response_model.model_fields["items"].annotation)
    return csv_response([table_of([item.model_dump(mode="json") for item in items], row)], title)


def table_of(items: Sequence[dict[str, Any]], row: type[BaseModel]) -> pd.DataFrame:
    """Return items as a table, nested fields in their own columns. An empty one has its header."""
    return pd.json_normalize(items) if items else pd.DataFrame(columns=_columns(row))


def _columns(row: type[BaseModel]) -> list[str]:
    names = []
    for name, field in row.model_fields.items():
        nested = field.annotation
        if isinstance(nested, type) and issubclass(nested, BaseModel):
            names += [f"{name}.{inner}" for inner in _columns(nested)]
        else:
            names.append(name)
    return names


def csv_response(batches: Iterable[pd.DataFrame], title: str) -> StreamingResponse:
    def lines() -> Iterator[str]:
        for number, batch in enumerate(batches):
            table = batch.apply(_cells).rename(columns=_inert)
            yield table.to_csv(index=False, header=not number, lineterminator="\r\n")

    disposition = f"attachment; filename*=UTF-8''{quote(title, safe='')}.csv"
    return StreamingResponse(
        lines(), media_type="text/csv", headers={"Content-Disposition": disposition}
    )


def _cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        times = column.dt.tz_convert(None).to_numpy()
        unit: Literal["s", "us"] = "us" if column.dt.microsecond.any() else "s"
        return pd.Series(np.datetime_as_string(times, unit, "UTC"), column.index)
    return column if column.dtype.kind in "biuf" else column.map(_inert)


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
