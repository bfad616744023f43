"""LPPL fits and their confidence."""

from datetime import datetime

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

import exuberance as ex
from exuberance.figures import lppl as figures
from exuberance.figures.base import Facts, Panel
from exuberance.lppl.windows import SHORTEST_WINDOW
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.parameters import BarParameters, Seed
from exuberance_server.analyses.schemas import Direction, ResultRead
from exuberance_server.web.tables import Page


class LpplParameters(BarParameters):
    longest: int = Field(120, ge=SHORTEST_WINDOW, le=750, description="Window, in bars.")
    shortest: int = Field(30, ge=SHORTEST_WINDOW, le=750)
    step: int = Field(5, ge=1, le=750, description="Between window lengths.")
    seed: Seed = 0


class Fit(BaseModel):
    end: datetime
    length: int
    tc: float = Field(description="The critical time, in bars after the window's last.")
    critical_time: datetime
    m: float
    omega: float
    a: float
    b: float
    c1: float
    c2: float
    sse: float
    rmse: float
    damping: float | None
    oscillations: float
    direction: Direction
    qualified: bool
    failures: list[str]


class Signal(BaseModel):
    start: datetime
    peak: datetime
    end: datetime
    direction: Direction
    confidence: float
    pvalue: float
    fit: Fit


class LpplRow(BaseModel):
    time: datetime
    y: float
    positive: float | None = Field(description="The share of windows that fit a rise.")
    negative: float | None
    threshold: float | None = Field(description="What bubble-free series pass on 5% of dates.")
    pvalue: float | None


class LpplRead(ResultRead):
    windows: list[int]
    level: float
    latest_fit: Fit | None
    signals: list[Signal]
    sequence: Page[LpplRow]


class Lppl(Method[LpplParameters]):
    """LPPL confidence for each date, beside what bubble-free series score, with its fits."""

    name, label = "lppl", "LPPL"
    parameters, reply, tables = LpplParameters, LpplRead, ("signals",)

    def run(
        self,
        y: pd.Series,
        parameters: LpplParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        if parameters.shortest > parameters.longest:
            raise ex.InputError("shortest is above longest. Lower it, or raise longest.")
        windows = range(parameters.longest, parameters.shortest - 1, -parameters.step)
        return ex.lppl_confidence(y, windows, threads, seed=parameters.seed, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, logged: bool) -> list[Panel]:
        return figures.panels(facts, frame, logged)

    def warm_up(self) -> None:
        ex.fit_lppl(np.random.default_rng(0).random(30))
