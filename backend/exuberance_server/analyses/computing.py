"""The job that runs a method on a series and stores its result."""

import hashlib
import threading
from collections.abc import Callable
from typing import Any

import pandas as pd

from exuberance import __version__
from exuberance.results import jsonable
from exuberance_server.analyses import frames
from exuberance_server.analyses.methods import METHODS, Method
from exuberance_server.analyses.tables import Analysis
from exuberance_server.database import now
from exuberance_server.jobs.running import JobStoppedError, Run
from exuberance_server.series.tables import Series


class Computer:
    """The task behind analysis jobs."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._compiled = {name: threading.Event() for name in METHODS}

    def compile(self, announce: Callable[[str, float], None]) -> None:
        """Compile each method's kernels, or load them from disk, saying which and how far along."""
        for done, method in enumerate(METHODS.values()):
            announce(f"Compiling the {method.label} kernels", done / len(METHODS))
            try:
                method.warm_up()
            finally:
                self._compiled[method.name].set()

    def __call__(self, run: Run) -> None:
        method = METHODS[run.job.task]
        while not self._compiled[method.name].wait(0.1):
            run.report(stage="Waiting for the kernels to compile")
        run.report(stage="Loading prices")
        with run.database.read() as session:
            analysis = session.get(Analysis, run.job.subject_id)
            series = session.get(Series, run.job.series_id)
            if analysis is None or series is None:
                raise JobStoppedError
            parameters = method.parameters.model_validate_json(analysis.options)
            prices, interval = method.prices(session, series, parameters.lookback + 1)
        with run.write() as session:
            attempt = session.get_one(Analysis, analysis.id)
            attempt.attempted_revision, attempt.attempted_version = series.revision, __version__
        truncated, prices = len(prices) > parameters.lookback, prices.iloc[-parameters.lookback :]
        outcome: dict[str, Any] = {"revision": series.revision, "digest": _digest(prices)}
        # New trades often finish no new bar, and then there is nothing new to compute.
        if outcome["digest"] != analysis.digest:
            outcome |= self._compute(run, method, parameters, prices)
            outcome["data"] = jsonable(
                {
                    "first_time": prices.index[0],
                    "last_time": prices.index[-1],
                    "rows": len(prices),
                    "interval": interval,
                    "truncated": truncated,
                }
            )
        with run.write() as session:
            stored = session.get_one(Analysis, analysis.id)
            for name, value in (outcome | {"computed_at": now(session)}).items():
                setattr(stored, name, value)
            run.finish(session)

    def _compute(
        self, run: Run, method: Method[Any], parameters: Any, prices: pd.Series
    ) -> dict[str, Any]:
        run.report(stage="Computing")
        result = method.run(parameters.tested(prices), parameters, self._threads, run.report)
        facts = result.facts()
        return {
            "engine_version": __version__,
            "parameters": parameters.model_dump(),
            "verdict": facts.pop("verdict"),
            "facts": facts,
            "frame": frames.pack(result.frame),
        }


def _digest(prices: pd.Series) -> str:
    parts = (__version__.encode(), prices.index.asi8.tobytes(), prices.to_numpy().tobytes())
    return hashlib.sha256(b"".join(parts)).hexdigest()
