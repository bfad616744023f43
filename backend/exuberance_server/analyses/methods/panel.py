"""The panel GSADF, as a market-wide gauge."""

from datetime import timedelta
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures import explosive as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.bsadf import BsadfRead, Inference, Simulation
from exuberance_server.analyses.methods.parameters import Parameters
from exuberance_server.errors import ConflictError
from exuberance_server.series import catalog, history
from exuberance_server.series.history import Loaded
from exuberance_server.series.tables import Series

_MOST_MEMBERS = 20


class PanelParameters(Inference, Simulation, Parameters):
    series: list[str] = Field([], max_length=200, description="By default, those in `/status`.")
    lookback: int = Field(2000, ge=30, le=100_000, description="Use only this many last bars.")


class Member(BaseModel):
    name: str
    bars: int
    lags: int
    gsadf: float
    last_bsadf: float | None


class PanelRead(BsadfRead):
    members: list[Member]


def default_members(session: Session) -> list[Series]:
    """Return the 20 longest daily series, of those that end within a month of the latest."""
    daily = select(Series).where(
        Series.interval == 86_400, Series.rows >= 200, Series.source != "sample"
    )
    candidates = session.scalars(daily.order_by(Series.rows.desc(), Series.id)).all()
    ends = {series: series.last_time for series in candidates if series.last_time}
    current = [one for one, end in ends.items() if max(ends.values()) - end <= timedelta(days=31)]
    return sorted(current[:_MOST_MEMBERS], key=lambda one: one.id) if len(current) > 1 else []


class PanelGsadf(Method[PanelParameters]):
    """The mean BSADF of several series, with a bootstrap that keeps their dependence."""

    name, label, standing, per_series = "panel", "panel", False, False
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

    def sources(
        self, session: Session, series: Series | None, parameters: PanelParameters
    ) -> list[Series]:
        named = [catalog.get(session, name) for name in dict.fromkeys(parameters.series)]
        if len(members := named or default_members(session)) < 2:
            raise ConflictError(
                "The panel needs two series. Name them, or store two daily ones with 200 bars "
                "that end within a month of each other."
            )
        return members

    def load(self, session: Session, sources: list[Series], parameters: PanelParameters) -> Loaded:
        each = {
            s.name: history.closes(session, s, parameters.lookback, parameters.sample)
            for s in sources
        }
        # A series that had hardly begun by the end of the range was not yet part of the market.
        begun = {
            name: one for name, one in each.items() if parameters.series or len(one.prices) >= 200
        }
        if len(begun) < 2:
            raise ex.InputError("Fewer than two series have 200 bars in that range. Widen it.")
        table = ex.align({name: one.prices for name, one in begun.items()})
        return Loaded(table, sources[0].interval, any(one.truncated for one in begun.values()))

    def tested(self, prices: pd.DataFrame, parameters: PanelParameters) -> pd.DataFrame:
        return prices if parameters.levels else prices.apply(ex.log_prices)
