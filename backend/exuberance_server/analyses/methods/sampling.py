"""What the methods that run a sampler share: its parameters, their limits, and its tables."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from exuberance_server.analyses.methods.parameters import Parameters, Seed
from exuberance_server.analyses.schemas import ResultRead

MOST_BARS = 20_000
MOST_WORK = 4 * 10**9
"""In bars times sweeps: about a quarter of an hour on one core."""


class Sampled(Parameters):
    lookback: int = Field(1000, ge=60, le=MOST_BARS, description="Use only this many last bars.")
    draws: int = Field(2500, ge=100, le=50_000, description="Kept from each chain.")
    burn_in: int = Field(1000, ge=0, le=50_000, description="Sweeps dropped at a chain's start.")
    seed: Seed = 0

    @property
    def sweeps(self) -> int:
        raise NotImplementedError

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.levels:
            raise ValueError("this model is one of log returns, so it takes no levels")
        if self.sweeps * self.lookback > MOST_WORK:
            raise ValueError(
                f"{self.sweeps:,} sweeps over {self.lookback:,} bars pass the limit of "
                f"{MOST_WORK:,} for their product; ask for fewer draws or a shorter lookback"
            )
        return self


class Chains(Sampled):
    chains: int = Field(4, ge=2, le=10)
    thin: int = Field(2, ge=1, le=100, description="Sweeps for each draw that is kept.")

    @property
    def sweeps(self) -> int:
        return self.chains * (self.burn_in + self.draws * self.thin)

    @property
    def sampling(self) -> dict[str, Any]:
        return self.model_dump(include={"chains", "draws", "burn_in", "thin", "seed"})


class OpenRow(BaseModel):
    """A time, with any further numbers."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    time: datetime


class BayesFactor(BaseModel):
    parameter: str
    log_bayes_factor: float | None = Field(description="Against the parameter being zero.")
    error: float | None = Field(description="Numerical, across chains.")
    rough: bool = Field(description="Whether it rests on few draws, and may overstate its size.")
    meaning: str


class Diagnostic(BaseModel):
    parameter: str
    r_hat: float | None
    ess: float | None = Field(description="The effective sample size.")


class SampledRead(ResultRead):
    warnings: list[str] = Field(description="Reasons for distrust, such as unmixed chains.")
