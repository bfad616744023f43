"""The job that runs a method on stored prices and stores its result."""

import hashlib
import threading
from collections.abc import Callable
from typing import Any

import pandas as pd

from exuberance import InputError, __version__
from exuberance_server.analyses import frames, planning
from exuberance_server.analyses.methods import METHODS
from exuberance_server.analyses.schemas import describe_data
from exuberance_server.analyses.tables import Analysis
from exuberance_server.database import now
from exuberance_server.errors import NotFoundError, RefusalError
from exuberance_server.jobs.running import Run
from exuberance_server.series.tables import Series


class Computer:
    """The task behind analysis jobs."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._compiled = {
            name: threading.Event() for name, method in METHODS.items() if method.standing
        }

    def compile(self, announce: Callable[[str, float], None]) -> None:
        """Compile the standing methods' kernels, or load them from disk, saying how far along."""
        try:
            for done, (name, compiled) in enumerate(self._compiled.items()):
                announce(f"Compiling the {METHODS[name].label} kernels", done / len(self._compiled))
                METHODS[name].warm_up()
                compiled.set()
        finally:
            for compiled in self._compiled.values():
                compiled.set()

    def __call__(self, run: Run) -> None:
        method, compiled = METHODS[run.job.task], self._compiled.get(run.job.task)
        while compiled is not None and not compiled.wait(0.2):
            run.report(stage="Waiting for the kernels to compile")
        run.report(stage="Loading prices")
        with run.database.read() as session:
            if (analysis := session.get(Analysis, run.job.subject_id)) is None:
                raise NotFoundError("That analysis has been forgotten. Ask for it again.")
        try:
            with run.database.read() as session:
                series = session.get(Series, analysis.scope)
                parameters = method.parameters.model_validate_json(analysis.options)
                sources = method.sources(session, series, parameters)
                loaded, work = method.prepare(session, sources, parameters)
        except RefusalError:
            # A series that it names is gone. Should that come back, it deserves another job.
            with run.write() as session:
                session.get_one(Analysis, analysis.id).attempted_inputs = ""
            raise
        if loaded.prices.empty:
            raise InputError(
                "There is no finished bar in that range. Widen it, or wait for prices."
            )
        outcome: dict[str, Any] = {
            "inputs": planning.inputs_of(sources),
            "revision": series and series.revision,
            "digest": _digest(loaded.prices),
        }
        with run.write() as session:
            session.get_one(Analysis, analysis.id).attempted_inputs = outcome["inputs"]
        keep = None
        # New trades often finish no new bar, and then there is nothing new to compute. A job
        # on the very same inputs is a retry, and computes afresh.
        if outcome["digest"] != analysis.digest or outcome["inputs"] == analysis.inputs:
            run.report(stage="Computing")
            result, keep = work(self._threads, run.report)
            facts = result.facts()
            outcome |= {
                "engine_version": __version__,
                "parameters": parameters.model_dump(mode="json"),
                "data": describe_data(loaded),
                "verdict": facts.pop("verdict"),
                "facts": facts,
                "frame": frames.pack(result.chart_frame),
            }
        with run.write() as session:
            stored = session.get_one(Analysis, analysis.id)
            for name, value in (outcome | {"computed_at": now(session)}).items():
                setattr(stored, name, value)
            if keep is not None:
                keep(session, stored)
            run.finish(session)


def _digest(prices: pd.Series | pd.DataFrame) -> str:
    heading = f"{__version__} {list(getattr(prices, 'columns', []))}".encode()
    return hashlib.sha256(
        heading + prices.index.asi8.tobytes() + prices.to_numpy().tobytes()
    ).hexdigest()
