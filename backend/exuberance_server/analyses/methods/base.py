"""What the server needs to know about a detector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.schemas import ResultRead
from exuberance_server.series.tables import Series


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    levels: bool = Field(False, description="Test prices as they are, not their logarithms.")
    lookback: int = Field(10_000, ge=30, le=100_000, description="Use only this many last bars.")

    def tested(self, prices: pd.Series) -> pd.Series:
        return prices if self.levels else ex.log_prices(prices)


P = TypeVar("P", bound=Parameters)


@dataclass(frozen=True)
class Method(Generic[P]):
    name: str
    """Its route, and the task of its jobs."""
    label: str
    summary: str
    queue: str
    parameters: type[P]
    reply: type[ResultRead]
    table: str
    """The short table among its facts, which also comes as CSV."""
    prices: Callable[[Session, Series, int], tuple[pd.Series, int | None]]
    run: Callable[[pd.Series, P, int | None, Progress | None], ex.Result]
    """Takes the series as it is to be tested, the parameters, the threads and a callback."""
    figures: Callable[[Facts, pd.DataFrame, bool], list[Panel]]
    warm_up: Callable[[], Any]
    """A small call that compiles every kernel the method uses."""
    unsuited: Callable[[Series], str | None] = lambda series: None
    """Says why the method cannot be used on a series, if it cannot."""
