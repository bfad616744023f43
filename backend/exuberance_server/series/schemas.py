"""Prices and imports, as the API gives and takes them."""

from datetime import datetime
from typing import Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from exuberance.files.options import DateOrder, DecimalMark, Kind, ReadOptions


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

    file: UploadFile = Field(
        description="Delimited text, a spreadsheet, JSON or Parquet, plain or packed."
    )
    overwrite: bool = Field(False, description="Replace stored prices that the file differs from.")
    kind: Kind | None = None
    time_column: str | None = None
    price_column: str | None = None
    columns: str | None = Field(None, description="Names for the columns: time,price,-,size.")
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    timezone: str | None = Field(None, description="Of times that carry none; UTC by default.")
    encoding: str | None = None
    table: str | None = Field(None, description="Which sheet, file in a zip or key in JSON.")
    symbol: str | None = Field(None, description="The market to keep, of several in a column.")

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(exclude={"file", "overwrite"}))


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


class ColumnRead(BaseModel):
    name: str
    role: str | None = Field(description="What it is read as: a name that `columns` takes.")
    examples: list[str]


class SkippedRows(BaseModel):
    rows: int
    reason: str
    lines: str


class Gap(BaseModel):
    start: datetime
    end: datetime


class Spike(BaseModel):
    time: datetime
    price: float
    before: float
    after: float | None


class FileContents(BaseModel):
    format: str
    kind: Kind
    rows: int
    interval: int | None = Field(description="The usual seconds between bars.")
    first_time: datetime
    last_time: datetime
    skipped: list[SkippedRows]
    gap_count: int
    gaps: list[Gap] = Field(description="The longest ten.")
    spike_count: int
    spikes: list[Spike] = Field(description="The largest ten. They are imported like any price.")


class ImportEffect(BaseModel):
    creates: bool = Field(description="Whether the series is new.")
    added: int
    replaced: int = Field(description="Stored prices that would change; this needs `overwrite`.")
    conflict: str | None = Field(description="How the file differs from them.")


class ImportPreview(BaseModel):
    series: str
    columns: list[ColumnRead]
    problem: str | None = Field(default=None, description="Why the import would be refused.")
    contents: FileContents | None = None
    effect: ImportEffect | None = None
    notes: list[str] = Field(default=[], description="What was assumed.")
