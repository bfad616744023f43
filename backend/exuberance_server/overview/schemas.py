"""Series and the server's status, as the API takes and gives them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.analyses.schemas import AnalysisState, VerdictRead
from exuberance_server.feeds.schemas import FeedRead, Market

Description = Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")]


class SeriesCreate(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(examples=["BTC"])
    description: Description = ""
    market: Market | None = Field(None, description="Leave it out to import files instead.")


class SeriesUpdate(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str | None = None
    description: Description | None = None
    paused: bool | None = Field(None, description="Stop or resume a market's scheduled pulls.")


class SeriesRead(BaseModel):
    name: str
    description: str
    source: Literal["file", "market", "sample"]
    simulated: bool
    kind: Literal["prices", "trades"] | None
    interval: int | None = Field(description="The usual seconds between bars.")
    revision: int = Field(description="Rises with every change to the prices.")
    rows: int
    first_time: datetime | None
    last_time: datetime | None
    last_price: float | None
    age: float | None = Field(description="Seconds since the last price.")
    outdated: bool = Field(description="Whether the prices are too old to speak of the present.")
    sparkline: list[float]
    verdict: VerdictRead | None = Field(
        description="The monitor's; for trades, that of drift bursts."
    )
    analyses: dict[str, AnalysisState] = Field(description="By method, with default parameters.")
    feed: FeedRead | None
    main_method: str = Field(description="The method that gives `verdict`.")


class SampleRead(BaseModel):
    key: str
    name: str
    description: str
    simulated: bool


class WorkerRead(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    preparing: str | None = Field(description="What it is compiling; null once it is ready.")
    progress: float


class Status(BaseModel):
    version: str
    offline: bool
    workers: list[WorkerRead]
    panel: list[str] = Field(description="The series behind the market-wide gauge.")
