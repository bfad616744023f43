"""The live test, its bursts and their summaries, as the API gives them."""

from datetime import datetime
from typing import Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.analyses.methods.bursts import Burst as FoundBurst
from exuberance_server.analyses.schemas import Direction, VerdictRead, VerdictText
from exuberance_server.web.tables import Page, Period, TimedPaging

Status = Literal["tested", "warming up", "too few trades"]


class LiveTest(BaseModel):
    time: datetime
    statistic: float | None
    threshold: float
    bandwidth: float | None = Field(description="The one that speaks, in seconds.")
    status: Status


class LiveRead(BaseModel):
    series: str
    simulated: bool
    verdict: VerdictRead | None = Field(description="Null until a worker has read the prices.")
    status: Status | None = Field(description="At `tested_until`.")
    tested_until: datetime | None
    caught_up: bool = Field(description="Whether every stored price has been read.")
    threshold: float | None
    settings: dict[str, Any] | None
    skipped: int = Field(description="Prices that were not positive, or came after their test.")
    sequence: Page[LiveTest]


class BurstRead(FoundBurst):
    id: int
    threshold: float
    ongoing: bool = Field(description="Whether a further flag could still join it.")
    issued_at: datetime = Field(description="When it was first flagged, by the server's clock.")
    withdrawn_at: datetime | None = Field(description="When corrected prices no longer showed it.")


class BurstQuery(TimedPaging):
    withdrawn: bool = Field(False, description="Include the bursts that a correction withdrew.")


class SummaryQuery(Period):
    format: Literal["json", "csv"] = "json"
    table: Literal["counts", "hours", "shapes", "months"] = Field(
        "counts", description="The table to return as CSV."
    )


class Hour(BaseModel):
    hour: int
    rise: int
    fall: int


class Month(BaseModel):
    time: datetime
    rise: int
    fall: int
    rise_flash: int
    rise_gradual: int
    fall_flash: int
    fall_gradual: int
    coverage: float = Field(description="The share of its days that were tested.")


class TypeCount(BaseModel):
    """With the mean of each return, as `before_5`, and its spread, as `before_5_sd`."""

    model_config = ConfigDict(extra="allow")

    type: str
    direction: Direction
    count: int


class SummaryRead(BaseModel):
    series: str
    simulated: bool
    verdict: VerdictText
    bursts: int
    counts: list[TypeCount]
    hours: list[Hour]
    shapes: list[dict[str, float | None]] = Field(description="Mean log prices around the peak.")
    months: list[Month]
    figures: list[dict[str, Any]]


class RegressionForm(BaseModel):
    model_config = ConfigDict(extra="forbid")

    returns: UploadFile = Field(description="The fund's returns, a row for each month.")
    column: str | None = Field(None, description="Which column holds them, if there are several.")
    controls: UploadFile | None = Field(None, description="Factors, a column for each.")
    by_type: bool = Field(False, description="Count flash moves and gradual jumps apart.")
    errors: Literal["ols", "hac"] = "ols"


class RegressionQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv"] = "json"
    table: Literal["coefficients", "frame"] = "coefficients"


class Coefficient(BaseModel):
    term: str
    role: Literal["constant", "bursts", "control"]
    estimate: float
    error: float | None
    t: float | None
    pvalue: float | None
    low: float | None
    high: float | None


class RegressionRead(BaseModel):
    series: str
    simulated: bool
    fund: str = Field(description="The name of the column of returns.")
    revision: int = Field(description="Of the prices whose bursts were counted.")
    engine_version: str
    computed_at: datetime
    verdict: VerdictText
    statistic: float | None = Field(description="The F test that no intensity matters.")
    pvalue: float | None
    months: int
    r_squared: float | None
    adjusted_r_squared: float | None
    controls_r_squared: float | None
    errors: Literal["ols", "hac"]
    coefficients: list[Coefficient]
    frame: list[dict[str, Any]] = Field(description="Each month's return, fit and intensities.")
    figures: list[dict[str, Any]]
