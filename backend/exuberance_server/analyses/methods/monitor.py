"""The monitor. With its default parameters, its verdicts are published and kept as given."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.figures import explosive as figures
from exuberance.figures.base import Facts, Panel
from exuberance.monitoring.stream import MonitorSettings
from exuberance.parallel import Progress
from exuberance_server.analyses import verdicts
from exuberance_server.analyses.methods.base import Method, Recalled, Work
from exuberance_server.analyses.methods.parameters import BarParameters, Seed
from exuberance_server.analyses.schemas import Direction, ResultRead, describe_data
from exuberance_server.analyses.tables import Analysis
from exuberance_server.errors import NotFoundError
from exuberance_server.jobs.tables import QUICK
from exuberance_server.series import history
from exuberance_server.series.history import Loaded
from exuberance_server.series.tables import Series
from exuberance_server.web.tables import LARGEST_INTEGER, Page


class MonitorParameters(BarParameters):
    lookback: int = Field(20_000, ge=30, le=100_000, description="Begin this many bars back.")
    seed: Seed = 0


class MonitorView(BaseModel):
    revision: int | None = Field(
        None,
        ge=1,
        le=LARGEST_INTEGER,
        description="Show the verdicts as they stood at this revision.",
    )


class SignalRun(BaseModel):
    start: datetime
    end: datetime
    duration: int
    direction: Direction
    ongoing: bool
    statistic: float


class Correction(BaseModel):
    revision: int
    issued_at: datetime
    first_time: datetime = Field(description="The first bar that got a new verdict.")
    bars: int
    signals_changed: int


class ChangedSignal(BaseModel):
    time: datetime
    was: int
    became: int
    revision: int
    issued_at: datetime


class MonitorRow(BaseModel):
    time: datetime
    y: float
    statistic: float | None
    threshold: float | None
    signal: int = Field(description="+1 for an explosive rise, -1 for a fall, 0 for neither.")
    revision: int | None = Field(None, description="Of the prices, when this verdict was given.")
    issued_at: datetime | None = Field(None, description="Null unless the verdict is published.")


class MonitorRead(ResultRead):
    published: bool = Field(description="False with parameters of your own: nothing is kept then.")
    settings: MonitorSettings
    signals: list[SignalRun]
    corrections: list[Correction] = Field(description="Revisions that changed earlier verdicts.")
    changed_signals: list[ChangedSignal]
    sequence: Page[MonitorRow]


class Monitor(Method[MonitorParameters]):
    """Each bar's verdict from no later data. `as_of` shows what would have been known that day."""

    name, label, queue, urgent = "monitor", "monitor", QUICK, True
    parameters, reply, view = MonitorParameters, MonitorRead, MonitorView
    tables = ("signals", "corrections", "changed_signals")

    def run(
        self,
        y: pd.Series,
        parameters: MonitorParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        return ex.monitor(y, seed=parameters.seed, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return [figures.monitor(facts, frame)]

    def warm_up(self) -> None:
        ex.monitor(np.random.default_rng(0).random(62), threads=1)

    def unsuited(self, series: Series) -> str | None:
        return "The monitor needs bars, not single trades." if series.kind == "trades" else None

    def free_parameters(
        self, session: Session, series: Series | None, parameters: MonitorParameters
    ) -> set[str]:
        """An earlier day needs no job if the published record reaches back to it."""
        own = parameters.model_dump(
            include=set(MonitorParameters.model_fields), exclude_defaults=True
        )
        if series is None or set(own) != {"as_of"}:
            return set()
        return (
            {"as_of"}
            if verdicts.any_issued(
                session, series, history.stamps_known_by(series, parameters.sample)
            )
            else set()
        )

    def prepare(
        self, session: Session, sources: list[Series], parameters: MonitorParameters
    ) -> tuple[Loaded, Work]:
        if parameters != MonitorParameters():
            return super().prepare(session, sources, parameters)
        publication = verdicts.Publication(session, sources[0], parameters.lookback)
        return publication.loaded, publication.judge

    def recall(self, session: Session, analysis: Analysis, query: Any) -> Recalled:
        published = analysis.parameters == MonitorParameters().model_dump(mode="json")
        if analysis.series_id is None or not published:
            stored = super().recall(session, analysis, query)
            if query.revision is not None:
                raise ex.InputError(
                    "Only published verdicts have revisions. Drop the other parameters."
                )
            return stored._replace(
                facts=stored.facts | {"published": False, "corrections": [], "changed_signals": []}
            )
        series, revision = (
            session.get_one(Series, analysis.series_id),
            query.revision or analysis.revision,
        )
        issued = verdicts.issued(session, series, history.stamps_known_by(series, query.sample))
        frame = verdicts.in_force(issued, query.as_of, query.revision)
        if frame.empty or (query.revision or 0) > series.revision:
            raise NotFoundError(f"No verdict on {series.name!r} was given at revision {revision}.")
        facts, data = {**(analysis.facts or {}), "verdict": analysis.verdict}, analysis.data or {}
        if query.as_of or query.revision or len(frame) != data["rows"]:
            facts = ex.Monitoring(frame, MonitorSettings(**facts["settings"])).facts()
        facts |= verdicts.record(issued) | {"published": True, "revision": revision}
        data = describe_data(Loaded(frame["y"], series.interval, data["truncated"]))
        return Recalled(facts, frame, facts.pop("verdict"), data)
