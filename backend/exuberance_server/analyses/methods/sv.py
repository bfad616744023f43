"""Stochastic volatility: a fit with its forecasts, two periods, and the forecast evaluation."""

from typing import Any, TypeVar

import pandas as pd
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures import sv as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods import sv_schemas as schemas
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.files import Files
from exuberance_server.jobs.tables import MODELS
from exuberance_server.moments import to_micros
from exuberance_server.series import rows
from exuberance_server.series.history import Loaded
from exuberance_server.series.tables import Bar, Series

R = TypeVar("R", bound=schemas.ReturnParameters)

_RANGE = ["high", "low"]


class _OfReturns(Method[R]):
    queue, standing = MODELS, False
    yields_parameter, flags = "risk_free", (*Method.flags, "--yields")

    def with_yields(self, prices: pd.Series, yields: pd.Series) -> pd.DataFrame:
        """Keep the yields as quoted, which is how the engine takes them."""
        known = yields.dropna().reindex(prices.index, method="ffill")
        return super().with_yields(prices, yields).assign(rate=known)

    def tested(self, prices: Any, parameters: R) -> dict[str, Any]:
        """Return the engine's arguments that come from the data."""
        table = _as_table(prices)
        # These are log returns for certain, so the engine need not guess at their units.
        returns = ex.log_prices(table["price"]).diff()
        given = {"returns": returns, "risk_free": table.get("rate"), "check": False}
        return given | {name: table[name] for name in _RANGE if name in table}


class SvFit(_OfReturns[schemas.FitParameters]):
    """A stochastic-volatility model's posterior, Bayes factors, and forecasts 1 to 8 bars ahead."""

    name, label = "sv", "stochastic volatility"
    parameters, reply = schemas.FitParameters, schemas.FitRead
    tables = ("estimates", "log_bayes_factors", "forecast")

    def run(
        self,
        y: dict[str, Any],
        parameters: schemas.FitParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = y | parameters.sampling
        return ex.fit_sv(**options, model=parameters.model, threads=threads, progress=progress)

    def presented(self, facts: dict[str, Any]) -> dict[str, Any]:
        """In a reply, `parameters` are the request's, so the model's go by another name."""
        return {"estimates" if name == "parameters" else name: fact for name, fact in facts.items()}

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        _, volatility, *coefficients = figures.panels({**facts, "forecast": []}, frame)
        fans = figures.forecast_panels(facts, frame)
        for fan in fans:
            times = [time for trace in fan["data"] for time in trace["x"]]
            fan["layout"]["xaxis"] = {"range": [min(times), max(times)]}
        rho = [figures.rho_panel(facts)] if facts["rho_density"] else []
        return [*rho, volatility, *fans, *coefficients]


class SvPeriods(_OfReturns[schemas.PeriodParameters]):
    """One model on two periods, with the posterior of rho in each: risk premium or adverse news."""

    name, label = "sv-periods", "two periods"
    parameters, reply = schemas.PeriodParameters, schemas.PeriodsRead
    tables = ("periods", "log_bayes_factors")

    def run(
        self,
        y: dict[str, Any],
        parameters: schemas.PeriodParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = y | parameters.sampling | parameters.model_dump(include={"split", "model"})
        return ex.compare_sv_periods(**options, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return [figures.period_rho_panel(facts), figures.period_panels(facts, frame)[-1]]


class SvEvaluation(_OfReturns[schemas.EvaluationParameters]):
    """The models' forecasts from an expanding window, scored against benchmarks."""

    name, label = "sv-evaluation", "forecast evaluation"
    parameters, reply = schemas.EvaluationParameters, schemas.EvaluationRead
    tables = ("returns", "volatility")

    def run(
        self,
        y: dict[str, Any],
        parameters: schemas.EvaluationParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = y | parameters.model_dump(include={"models", "step", "draws", "burn_in", "seed"})
        return ex.evaluate_sv(**options, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        if frame.empty:
            return []
        leads = figures.evaluation_panels(facts, frame)[-1]
        # The page fits its axis to every trace, so those that start hidden are left out.
        return [leads | {"data": [trace for trace in leads["data"] if "visible" not in trace]}]

    def load(
        self, session: Session, sources: list[Series], parameters: schemas.EvaluationParameters
    ) -> Loaded:
        loaded, series = super().load(session, sources, parameters), sources[0]
        if parameters.ratio_to or series.kind == "trades" or loaded.prices.empty:
            return loaded
        first, last = (to_micros(time) for time in loaded.prices.index[[0, -1]].to_pydatetime())
        bars = rows.indexed(rows.fetch(session, Bar, series.id, _RANGE, (first, last)))
        return loaded._replace(prices=_with_ranges(loaded.prices, bars))

    def gather(self, files: Files, parameters: schemas.EvaluationParameters) -> Any:
        prices, (reading,) = super().gather(files, parameters), files.readings.values()
        if files.divisor is not None or not set(_RANGE) <= set(reading.frame):
            return prices
        return _with_ranges(prices, reading.frame[_RANGE])


def _as_table(prices: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return prices if isinstance(prices, pd.DataFrame) else prices.to_frame("price")


def _with_ranges(prices: pd.Series | pd.DataFrame, bars: pd.DataFrame) -> pd.DataFrame:
    """Add highs and lows, if the half to be forecast has any. Vendors put zero for none."""
    table = _as_table(prices)
    ranges = bars.astype(float).reindex(table.index).query("high > low > 0")
    return (
        table.join(ranges) if ranges.index.isin(table.index[len(table) // 2 + 1 :]).any() else table
    )
