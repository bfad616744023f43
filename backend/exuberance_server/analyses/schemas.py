"""What the replies of all methods share."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from exuberance.results import State
from exuberance_server.jobs.schemas import JobRead

Direction = Literal["rise", "fall"]


class VerdictRead(BaseModel):
    state: State = Field(description="At the last price.")
    headline: str
    detail: str
    as_of: datetime = Field(description="The time of the last price analysed.")
    outdated: bool = Field(description="Whether that is too long ago to speak of the present.")


class DataRead(BaseModel):
    first_time: datetime
    last_time: datetime
    rows: int
    interval: int | None = Field(description="Seconds a bar; null for single trades.")
    truncated: bool = Field(description="Whether older prices were left out by `lookback`.")


class AnalysisState(BaseModel):
    verdict: VerdictRead | None = Field(description="Null until a first job succeeds.")
    computed_at: datetime | None
    stale: bool = Field(description="Whether the prices or the engine have changed since.")
    job: JobRead | None = Field(description="The last job, unless it succeeded.")


class ResultRead(AnalysisState):
    series: str
    simulated: bool = Field(description="Whether the prices are simulated.")
    method: str
    parameters: dict[str, Any]
    revision: int = Field(description="The revision of the prices that were analysed.")
    engine_version: str
    data: DataRead
    verdict: VerdictRead
    computed_at: datetime


class Pending(BaseModel):
    job: JobRead


class Charts(BaseModel):
    figures: list[dict[str, Any]] = Field(description="Plotly figures.")
