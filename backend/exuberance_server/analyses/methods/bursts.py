"""The drift-burst test."""

from datetime import datetime
from typing import Any, Literal, Self

import pandas as pd
from pydantic import BaseModel, Field, model_validator
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.bursts.settings import LONGEST_BAR, for_data
from exuberance.figures import bursts as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.parameters import Parameters
from exuberance_server.analyses.schemas import Direction, ResultRead
from exuberance_server.jobs.tables import QUICK
from exuberance_server.series import history
from exuberance_server.series.tables import Series
from exuberance_server.web.tables import Page


class BurstParameters(Parameters):
    lookback: int = Field(
        2_000_000, ge=30, le=10_000_000, description="Use only this many last trades or bars."
    )
    level: float = Field(
        0.05, ge=0.0001, le=0.25, description="Chance of a false flag in a horizon."
    )
    horizon: Literal["day", "hour"] = "day"
    bandwidth: float | None = Field(None, ge=1, le=86_400, description="One alone, in seconds.")
    bandwidths: str | None = Field(
        None,
        pattern=r"^[0-9]{1,5}(\.[0-9]{1,3})?(, ?[0-9]{1,5}(\.[0-9]{1,3})?){0,7}$",
        description="Several under one error rate, in seconds: 60,300,1200 by default on trades.",
    )
    preaverage: int | None = Field(None, ge=1, le=400, description="1 means no pre-averaging.")
    lags: int | None = Field(None, ge=0, le=1000, description="Of the variance; 0 means none.")
    tempered: bool = Field(True, description="False gives Christensen, Oomen and Renò's test.")
    compare: bool = Field(False, description="Give their statistic too, as `untempered`.")

    @model_validator(mode="after")
    def _usable_bandwidths(self) -> Self:
        if self.bandwidth and self.bandwidths:
            raise ValueError("give bandwidth or bandwidths, not both")
        for_data(None, self.spans)
        return self

    @property
    def spans(self) -> float | list[float] | None:
        return list(map(float, self.bandwidths.split(","))) if self.bandwidths else self.bandwidth


class Burst(BaseModel):
    time: datetime = Field(description="Of the statistic's peak.")
    statistic: float
    direction: Direction
    start: datetime
    end: datetime
    change: float = Field(description="Over the longest bandwidth up to the peak.")
    bandwidth: float | None = Field(None, description="The one that spoke at the peak.")
    before_5: float | None = Field(None, description="The change in the 5 minutes to the peak.")
    after_5: float | None = None
    before_10: float | None = None
    after_10: float | None = None
    before_30: float | None = None
    after_30: float | None = None
    reverse_statistic: float | None = Field(None, description="Of the drift after the peak.")
    type: Literal["flash move", "gradual jump", "pending", "untested"] | None = None


class BurstSettings(BaseModel):
    data: Literal["trades", "bars"]
    bandwidth: float = Field(description="The longest.")
    step: float
    preaverage: int
    lags: int
    shorter: list[float] = Field([], description="The other bandwidths.")
    tempered: bool = True
    resolution: float = Field(0, description="Prices this many seconds apart count as one.")
    thin_below: float = Field(0, description="Fewer changes get the test for thin markets.")


class BurstRow(BaseModel):
    time: datetime
    y: float
    statistic: float | None
    status: Literal["tested", "warming up", "too few trades"]
    threshold: float | None = None
    bandwidth: float | None = Field(None, description="The one that speaks.")
    untempered: float | None = Field(None, description="With `compare`.")


class BurstsRead(ResultRead):
    null_hypothesis: str
    alternative_hypothesis: str
    statistic: float | None = Field(description="The largest absolute value.")
    critical_value: float | None
    level: float
    horizon: Literal["day", "hour"] = "day"
    critical_values: list[float] = Field([], description="Of each bandwidth, shortest first.")
    correlation: float
    tests_per_day: int
    settings: BurstSettings
    events: list[Burst]
    sequence: Page[BurstRow]


class DriftBursts(Method[BurstParameters]):
    """Flash crashes and gradual jumps in trades or minute bars."""

    name, label, queue = "drift-bursts", "drift-burst", QUICK
    parameters, reply, tables = BurstParameters, BurstsRead, ("events",)
    takes_ticks = urgent = True

    def run(
        self,
        y: pd.Series,
        parameters: BurstParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = parameters.model_dump(
            exclude={"bandwidth", "bandwidths", *Parameters.model_fields}
        )
        return ex.drift_bursts(y, bandwidth=parameters.spans, describe=True, **options)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return [figures.statistic(facts, frame)]

    def warm_up(self) -> None:
        ex.drift_bursts(ex.simulate.tick_day(500)["price"])

    def unsuited(self, series: Series) -> str | None:
        if series.kind == "prices" and (series.interval or 0) > LONGEST_BAR:
            return f"Drift bursts need trades, or bars of at most {LONGEST_BAR // 60} minutes."
        return None

    def load(
        self, session: Session, sources: list[Series], parameters: BurstParameters
    ) -> history.Loaded:
        return history.ticks(session, sources[0], parameters.lookback, parameters.sample)
