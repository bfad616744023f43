"""LPPL confidence. The fits are kept, so a new filter or a new bar fits no window again."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures import lppl as figures
from exuberance.figures import lppl_date
from exuberance.figures.base import Facts, Panel
from exuberance.lppl.fit import prepare
from exuberance.lppl.grid import USUAL_MAX_OMEGA
from exuberance.lppl.tail import Tail
from exuberance.parallel import Progress
from exuberance_server.analyses.fits import Shelf
from exuberance_server.analyses.methods.base import Keep, Method, Recalled, Work
from exuberance_server.analyses.methods.lppl_schemas import (
    FilterChanges,
    LpplParameters,
    LpplRead,
    LpplView,
)
from exuberance_server.analyses.tables import Analysis
from exuberance_server.errors import ConflictError
from exuberance_server.series.history import Loaded
from exuberance_server.series.tables import Series


class Lppl(Method[LpplParameters]):
    """LPPL confidence for each date, against what bubble-free series score, and one date's fits."""

    name, label, urgent = "lppl", "LPPL", True
    parameters, reply, view = LpplParameters, LpplRead, LpplView
    tables = ("signals", "scales", "episodes", "fits")
    yields_parameter, flags = "required_return", (*Method.flags, "--yields", "--date")

    def run(
        self,
        y: pd.DataFrame | pd.Series,
        parameters: LpplParameters,
        threads: int | None,
        progress: Progress | None,
        reuse: ex.FitBank | None = None,
    ) -> ex.LPPLConfidence:
        y, rates = _with_rates(y)
        return ex.lppl_confidence(
            y,
            parameters.lengths,
            threads,
            model=parameters.model,
            required_return=rates,
            filter=parameters.filter,
            seed=parameters.seed,
            reuse=reuse,
            progress=progress,
        )

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        if query.date is None:
            return figures.panels(facts, frame, not query.levels, query.scale)
        return lppl_date.panels(facts["snapshot"], facts["window"], not query.levels)

    def warm_up(self) -> None:
        ex.fit_lppl(np.random.default_rng(0).random(30))

    def on_date(self, result: ex.LPPLConfidence, date: str) -> ex.Result:
        return result.at(date)

    def closes(self, session: Session, sources: list[Series], parameters: LpplParameters) -> Loaded:
        loaded = super().closes(session, sources, parameters)
        if loaded.truncated and loaded.interval:
            # The start moves in strides, not with every bar: each move makes the fits useless.
            stride = pd.Timedelta(seconds=min(loaded.interval * (parameters.lookback // 10), 2**28))
            loaded = loaded._replace(prices=loaded.prices[loaded.prices.index[0].ceil(stride) :])
        return loaded

    def prepare(
        self, session: Session, sources: list[Series], parameters: LpplParameters
    ) -> tuple[Loaded, Work]:
        loaded = self.load(session, sources, parameters)
        key = _fits_key(parameters, loaded)
        shelf = Shelf(session, sources[0].id, key)
        going_on = self._going_on(shelf, loaded, parameters)
        earlier = shelf.bank(session) if going_on is None else going_on[0].bank

        def work(threads: int | None, progress: Progress) -> tuple[ex.Result, Keep]:
            if going_on is None:
                y = self.tested(loaded.prices, parameters)
                result = self.run(y, parameters, threads, progress, earlier)
            else:
                result = going_on[0].extended(going_on[1], threads, progress)
            store = shelf.storing(earlier, result)

            def keep(session: Session) -> dict[str, Any]:
                store(session)
                return {"fits_key": key}

            return result, keep

        return loaded, work

    def _going_on(
        self, shelf: Shelf, loaded: Loaded, parameters: LpplParameters
    ) -> tuple[Tail, pd.DataFrame] | None:
        """Return the stored tail and the series that it leads to, if there are only new bars."""
        chosen = parameters.filter
        try:
            y, rates = _with_rates(self.tested(loaded.prices, parameters))
            series, _ = prepare(y, parameters.model, rates, chosen)
        except ex.InputError:
            return None  # The whole run reports it.
        tail = shelf.tail(series, chosen)
        return None if tail is None else (tail, series)

    def presented(self, facts: dict[str, Any]) -> dict[str, Any]:
        return facts | {"fits": facts.get("snapshot", facts)["fits"]}

    def recall(self, session: Session, analysis: Analysis, query: Any) -> Recalled:
        stored = super().recall(session, analysis, query)
        facts, frame = stored.facts, stored.frame
        if query.date is not None:
            position = int(frame.index.searchsorted(query.date, side="right")) - 1
            bank = Shelf(session, analysis.series_id, analysis.fits_key).bank(session)
            if (
                bank is None
                or bank.bars_shared_with((frame["y"] - frame["accrued"]).to_numpy()) <= position
            ):
                raise ConflictError(
                    "That date's fits have been replaced. Ask again when the job has run."
                )
            snapshot = ex.LPPLSnapshot.of(frame, bank, query.filter, position)
            facts = facts | {"snapshot": snapshot.facts(), "window": snapshot.frame}
        return stored._replace(facts=self.presented(facts))


def _with_rates(y: pd.DataFrame | pd.Series) -> tuple[pd.Series, pd.Series | None]:
    return (y["y"], y["rate"]) if isinstance(y, pd.DataFrame) else (y, None)


def _fits_key(parameters: LpplParameters, loaded: Loaded) -> str:
    """Name what the fits depend on. The filter matters only if it widens the search."""
    unrelated = {*FilterChanges.model_fields, "preset", "windows", "as_of", "since", "lookback"}
    parts = [
        ex.__version__,
        parameters.model_dump_json(exclude=unrelated),
        parameters.lengths,
        max(float(parameters.filter.max_omega), USUAL_MAX_OMEGA),
        loaded.interval,
        loaded.prices.index[:1].tolist(),
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
