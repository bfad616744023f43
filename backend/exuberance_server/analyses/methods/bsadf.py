"""The GSADF test with its BSADF sequence."""

from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

import exuberance as ex
from exuberance.figures import explosive as figures
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.base import Method, Parameters
from exuberance_server.analyses.schemas import Direction, ResultRead
from exuberance_server.jobs.tables import QUICK
from exuberance_server.series import history
from exuberance_server.web.tables import LARGEST_INTEGER, Page


class BsadfParameters(Parameters):
    min_window: int | None = Field(None, ge=3, le=100_000, description="In regression rows.")
    lags: int = Field(0, ge=0, le=24)
    inference: Literal["sieve-wild", "monte-carlo"] = "sieve-wild"
    replications: int = Field(999, ge=19, le=9999)
    min_duration: int | None = Field(None, ge=1, le=100_000, description="Of an episode, in bars.")
    seed: int = Field(0, ge=0, le=LARGEST_INTEGER)


class Episode(BaseModel):
    start: datetime
    peak: datetime
    end: datetime
    duration: int
    direction: Direction
    ongoing: bool
    statistic: float
    pvalue: float = Field(description="The chance of so high a peak anywhere without a bubble.")


class BsadfRow(BaseModel):
    time: datetime
    y: float
    statistic: float | None
    threshold: float | None = Field(description="This bar's critical value.")


class BsadfRead(ResultRead):
    test: str
    null_hypothesis: str
    alternative_hypothesis: str
    statistic: float
    pvalue: float
    critical_values: dict[str, float | None]
    min_window: int
    min_duration: int
    level: float
    episodes: list[Episode]
    sequence: Page[BsadfRow]


def _run(
    y: pd.Series, parameters: BsadfParameters, threads: int | None, progress: Progress | None
) -> ex.Result:
    options = parameters.model_dump(exclude=set(Parameters.model_fields))
    return ex.gsadf(y, **options, threads=threads, progress=progress)


def _warm_up() -> None:
    for lags in (0, 1):
        ex.gsadf(np.random.default_rng(0).random(30), lags=lags, replications=19, threads=1)


BSADF = Method(
    name="bsadf",
    label="BSADF",
    summary="The GSADF test, its BSADF sequence and the explosive episodes.",
    queue=QUICK,
    parameters=BsadfParameters,
    reply=BsadfRead,
    table="episodes",
    prices=history.closes,
    run=_run,
    figures=lambda facts, frame, logged: [figures.sequence(facts, frame)],
    warm_up=_warm_up,
)
