"""The panel GSADF, as a market-wide gauge."""

from typing import Any

import pandas as pd
from pydantic import BaseModel

import exuberance as ex
from exuberance.figures import explosive as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.bsadf import BsadfRead, Inference, Simulation
from exuberance_server.analyses.methods.market import (
    MarketMethod,
    MarketParameters,
    default_members,
)

# Other programs import default_members from here.
__all__ = ["Member", "PanelGsadf", "PanelParameters", "PanelRead", "default_members"]


class PanelParameters(Inference, Simulation, MarketParameters):
    pass


class Member(BaseModel):
    name: str
    bars: int
    lags: int
    gsadf: float
    last_bsadf: float | None


class PanelRead(BsadfRead):
    members: list[Member]


class PanelGsadf(MarketMethod[PanelParameters]):
    """The mean BSADF of several series, with a bootstrap that keeps their dependence."""

    name, label = "panel", "panel"
    parameters, reply, tables = PanelParameters, PanelRead, ("episodes", "members")

    def run(
        self,
        y: pd.DataFrame,
        parameters: PanelParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = parameters.model_dump(
            include={*Inference.model_fields, *Simulation.model_fields, "levels"}
        )
        return ex.panel_gsadf(y, **options, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return [figures.sequence(facts, frame)]
