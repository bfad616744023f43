"""Prices and imports, as the API gives and takes them."""

from datetime import datetime
from typing import Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from exuberance.files.options import DateOrder, DecimalMark, Kind


class BarRead(BaseModel):
    time: datetime
    open: float | None
    high: float | None
    low: float | None
    close: float
    volume: float | None


class TradeRead(BaseModel):
    time: datetime
    price: float
    size: float | None


class Upload(BaseModel):
    model_config = ConfigDict(extra="forbid")

    file: UploadFile = Field(description="Delimited text, plain or in gzip or zip.")
    overwrite: bool = Field(False, description="Replace stored prices that the file differs from.")
    kind: Kind | None = None
    time_column: str | None = None
    price_column: str | None = None
    columns: str | None = Field(None, description="Names for a file without a header.")
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    timezone: str | None = Field(None, description="Of times that carry none; UTC by default.")
    encoding: str | None = None


class ImportReport(BaseModel):
    series: str
    kind: Literal["prices", "trades"]
    rows: int = Field(description="Rows read from the file.")
    added: int
    replaced: int
    first_time: datetime
    last_time: datetime
    revision: int
    notes: list[str] = Field(description="What was skipped, and what was assumed.")
