"""The semiparametric GARCH model, which answers for a series' volatility."""

from datetime import datetime
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import BaseModel, Field

import exuberance as ex
from exuberance.figures import garch as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance.volatility.describing import LONGEST_ORDER
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.parameters import BarParameters
from exuberance_server.analyses.schemas import ResultRead
from exuberance_server.web.tables import Page

Model = Literal["TGARCH", "EGARCH"]


class GarchParameters(BarParameters):
    bandwidth: float | None = Field(
        None, ge=0.01, le=1, description="A share of the sample. By default cross-validated."
    )
    ar_order: int | None = Field(None, ge=0, le=LONGEST_ORDER, description="By default BIC's.")


class Risk(BaseModel):
    level: Literal["high", "normal", "low"]
    trend: Literal["rising", "steady", "falling"]
    volatility: float | None = Field(description="Of the next bar. All are yearly; 0.5 is 50%.")
    long_run: float
    recent: float | None = Field(description="The mean of the last 20 bars.")
    rank: float = Field(description="The share of bars with a lower volatility.")


class Descriptives(BaseModel):
    total_return: float | None = Field(description="The last price over the first.")
    mean: float = Field(description="Yearly, like the volatility.")
    volatility: float
    skewness: float
    kurtosis: float
    minimum: float
    maximum: float


class ModelFit(BaseModel):
    model: Model
    log_likelihood: float | None
    persistence: float | None
    portmanteau: float | None = Field(description="A p-value, like the next two.")
    portmanteau_squares: float | None
    jarque_bera: float | None
    converged: bool


class Estimate(BaseModel):
    model: Model
    parameter: Literal["omega", "alpha", "theta", "beta"]
    estimate: float | None
    std_error: float | None
    pvalue: float | None


class GarchRow(BaseModel):
    time: datetime
    y: float
    change: float | None
    long_run: float | None
    conditional: float | None = Field(description="By the preferred model.")
    tgarch: float | None
    egarch: float | None
    residual: float | None = Field(description="Standardised.")


class GarchRead(ResultRead):
    risk: Risk
    preferred: Model
    g_ratio: float = Field(description="The highest long-run volatility over the lowest.")
    bandwidth: float
    ar_order: int
    bars_per_year: float
    descriptives: list[Descriptives] = Field(description="One row.")
    models: list[ModelFit]
    estimates: list[Estimate]
    sequence: Page[GarchRow]


class Garch(Method[GarchParameters]):
    """Whether risk is high or rising: long-run volatility, and TGARCH and EGARCH around it."""

    # It waits to be asked, since loading arch would hold up a new worker's first verdict.
    name, label, standing = "volatility", "GARCH", False
    parameters, reply = GarchParameters, GarchRead
    tables = ("descriptives", "models", "estimates")
    aliases: ClassVar = {"garch": {}}

    def run(
        self,
        y: pd.Series,
        parameters: GarchParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = parameters.model_dump(include={"bandwidth", "ar_order", "levels"})
        return ex.fit_garch(y, **options, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return figures.panels(facts, frame)
