"""Herding across several series."""

from typing import Any

import pandas as pd
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures import herding as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.market import MarketMethod, MarketParameters
from exuberance_server.analyses.methods.sampling import (
    MOST_BARS,
    BayesFactor,
    Chains,
    Diagnostic,
    OpenRow,
    SampledRead,
)
from exuberance_server.jobs.tables import MODELS
from exuberance_server.series.tables import Series
from exuberance_server.web.tables import Page


class HerdingParameters(Chains, MarketParameters):
    series: list[str] = Field([], max_length=200, description="By default, the followed markets.")
    lookback: int = Field(2000, ge=60, le=MOST_BARS, description="Use only this many last bars.")


class Gamma(BaseModel):
    parameter: str
    estimate: float
    std_error: float | None = Field(description="Newey and West's.")
    pvalue: float | None = Field(description="Two-sided.")


class Herder(BaseModel):
    name: str
    bars: int


class HerdingRow(OpenRow):
    """The other fields are `gamma_0` to `gamma_2`, each with a 95% band in `_low` and `_high`."""

    market: float = Field(description="The mean return.")
    csad: float
    series: int


class HerdingRead(SampledRead):
    herded_share: float = Field(description="Of bars with the whole band of gamma_2 below zero.")
    mixed: bool
    constant: list[Gamma]
    log_bayes_factors: list[BayesFactor]
    diagnostics: list[Diagnostic]
    members: list[Herder]
    sequence: Page[HerdingRow]


class Herding(MarketMethod[HerdingParameters]):
    """The CSAD regression, constant and time-varying. A gamma_2 below zero is herding."""

    name, label, queue = "herding", "herding test", MODELS
    parameters, reply = HerdingParameters, HerdingRead
    tables = ("constant", "log_bayes_factors", "diagnostics", "members")

    def run(
        self,
        y: pd.DataFrame,
        parameters: HerdingParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        return ex.fit_herding(y, **parameters.sampling, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return figures.panels(facts, frame) if len(frame) else []

    def usual_members(self, session: Session) -> list[Series]:
        stored = super().usual_members(session)
        followed = [series for series in stored if series.source == "market"]
        return followed if len(followed) > 1 else stored
