"""What the stochastic-volatility methods take and give."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, field_validator

from exuberance.volatility.sv.chain import TUNING_SWEEPS
from exuberance.volatility.sv.models import FULL, MODELS
from exuberance_server.analyses.methods.parameters import BarParameters
from exuberance_server.analyses.methods.sampling import (
    MOST_BARS,
    BayesFactor,
    Chains,
    Diagnostic,
    OpenRow,
    Sampled,
    SampledRead,
)
from exuberance_server.analyses.schemas import choice_of
from exuberance_server.web.tables import Page
from exuberance_server.web.times import Time

ModelName = Annotated[str, *choice_of(MODELS)]
Link = Literal["risk premium", "adverse news", "no clear link"]


class ReturnParameters(Sampled, BarParameters):
    risk_free: str | None = Field(
        None, description="Fit excess returns over this series of yearly yields in percent."
    )


class FitParameters(Chains, ReturnParameters):
    model: ModelName = FULL


class PeriodParameters(Chains, ReturnParameters):
    model: Annotated[str, *choice_of([name for name, has in MODELS.items() if has.leverage])] = FULL
    split: Time | None = Field(None, description="The second period's start; by default midway.")


class EvaluationParameters(ReturnParameters):
    lookback: int = Field(731, ge=60, le=MOST_BARS, description="Half are forecast.")
    models: list[ModelName] = Field(list(MODELS), min_length=1, description="Benchmarks are added.")
    step: int = Field(3, ge=1, le=1000, description="Bars between two forecasts.")
    draws: int = Field(300, ge=100, le=50_000, description="For each forecast.")

    @field_validator("models", mode="before")
    @classmethod
    def _split(cls, given: Any) -> Any:
        texts = [given] if isinstance(given, str) else given
        if not isinstance(texts, list | tuple) or not all(isinstance(one, str) for one in texts):
            return given
        return [name.strip() for text in texts for name in text.split(",")]

    @field_validator("models")
    @classmethod
    def _spelt_alike(cls, given: list[str]) -> list[str]:
        return [name for name in MODELS if name in given]

    @property
    def sweeps(self) -> int:
        windows = self.lookback // 2 // self.step + 1
        return (len(self.models) + 2) * (self.burn_in + windows * (TUNING_SWEEPS + self.draws))


class Estimate(Diagnostic):
    mean: float
    sd: float
    low: float = Field(description="Of the 95% interval.")
    median: float
    high: float


class Forecast(OpenRow):
    """The other fields are quantiles, from `return_q05` and `volatility_q05` to `_q95`."""

    ahead: int
    return_mean: float | None


class PathRow(OpenRow):
    """The other fields are `volatility`, `h`, `mu` and `alpha`, each with `_low` and `_high`."""

    y: float = Field(description="The return.")


class Density(BaseModel):
    rho: list[float]
    density: list[float]


class FitRead(SampledRead):
    model: str
    observations: int
    excess_returns: bool
    mixed: bool
    link: Link | None = Field(description="What the sign of rho says, if the model has it.")
    priors: dict[str, float | list[float]]
    estimates: list[Estimate]
    log_bayes_factors: list[BayesFactor]
    forecast: list[Forecast]
    rho_density: Density | None
    sequence: Page[PathRow]


class Period(BaseModel):
    period: str
    start: datetime
    end: datetime
    observations: int
    mean_return: float
    volatility: float = Field(description="The median, for one bar.")
    rho: float
    rho_low: float
    rho_high: float
    chance_positive: float
    link: Link


class PeriodFactor(BayesFactor):
    period: str


class PeriodsRead(SampledRead):
    model: str
    mixed: bool
    chance_rho_fell: float
    periods: list[Period]
    log_bayes_factors: list[PeriodFactor]
    rho_densities: list[Density]
    sequence: Page[PathRow]


class Score(BaseModel):
    model: str
    horizon: int
    benchmark: str
    forecasts: int
    msfe: float | None = Field(description="The mean squared forecast error.")
    alpl: float | None = Field(description="The average log predictive likelihood.")
    relative_msfe: float | None = Field(description="Over the benchmark's.")
    relative_alpl: float | None = Field(description="Less the benchmark's.")
    msfe_pvalue: float | None = Field(description="Diebold-Mariano's, two-sided.")
    alpl_pvalue: float | None


class ScoredRow(PathRow):
    """Each other field is the log predictive density under the model of that name."""


class EvaluationRead(SampledRead):
    settings: dict[str, Any]
    returns: list[Score]
    volatility: list[Score] = Field(description="Empty unless the bars have highs and lows.")
    sequence: Page[ScoredRow]
