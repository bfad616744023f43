"""The drift-burst test."""

from datetime import datetime
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.bursts.settings import LONGEST_BAR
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
    level: float = Field(0.05, ge=0.0001, le=0.25, description="Chance of a false flag in a day.")
    bandwidth: float | None = Field(None, ge=1, le=86_400, description="In seconds.")


class Burst(BaseModel):
    time: datetime = Field(description="Of the statistic's peak.")
    statistic: float
    direction: Direction
    start: datetime
    end: datetime
    change: float = Field(description="In the tested series, over one bandwidth up to the peak.")


class BurstSettings(BaseModel):
    data: Literal["trades", "bars"]
    bandwidth: float
    step: float
    preaverage: int
    lags: int


class BurstRow(BaseModel):
    time: datetime
    y: float
    statistic: float | None
    status: Literal["tested", "warming up", "too few trades"]


class BurstsRead(ResultRead):
    null_hypothesis: str
    alternative_hypothesis: str
    statistic: float | None = Field(description="The largest absolute value.")
    critical_value: float | None
    level: float
    correlation: float
    tests_per_day: int
    settings: BurstSettings
    events: list[Burst]
    sequence: Page[BurstRow]


class DriftBursts(Method[BurstParameters]):
    """Flash crashes and gradual jumps in trades or minute bars."""

    name, label, queue = "drift-bursts", "drift-burst", QUICK
    parameters, reply, tables = BurstParameters, BurstsRead, ("events",)

    def run(
        self,
        y: pd.Series,
        parameters: BurstParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        return ex.drift_bursts(y, level=parameters.level, bandwidth=parameters.bandwidth)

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
