"""The overview of all series on one day, as the API gives it."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from exuberance.results import State
from exuberance_server.analyses.schemas import Direction, VerdictRead
from exuberance_server.jobs.schemas import JobRead


class BoardQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_of: date | None = Field(
        None,
        ge=date(100, 1, 1),
        description="Speak of the end of this day, UTC. By default, of the newest price.",
    )
    columns: int = Field(90, ge=1, le=366, description="Of the grid, which ends on that day.")
    step: int = Field(1, ge=1, le=92, description="Days in a column.")
    format: Literal["json", "csv"] = "json"
    table: Literal["series", "grid"] = Field("series", description="The table to return as CSV.")


class Signal(BaseModel):
    time: datetime
    direction: Direction


class Standing(BaseModel):
    """A series' place on a day: by the monitor's published verdicts, or by drift bursts."""

    state: State | None = Field(None, description="Null if nothing had been judged.")
    judged: datetime | None = Field(None, description="The time of which the state speaks.")
    since: datetime | None = Field(None, description="The first bar of a signal that is on.")
    last_signal: Signal | None = None
    was: State | None = Field(None, description="The state a day before `judged`.")
    statistic: float | None = None
    threshold: float | None = None


class BoardRow(Standing):
    name: str
    source: Literal["file", "market", "sample"]
    simulated: bool
    kind: Literal["prices", "trades"] | None
    interval: int | None
    rows: int
    paused: bool
    outdated: bool = Field(description="Whether the state was already old on that day.")
    price: float | None
    price_time: datetime | None
    sparkline: list[float]
    others: dict[str, State] = Field(description="Other detectors that judged the same last bar.")
    jobs: list[JobRead] = Field(description="First runs under way, and failures.")
    feed_error: str | None
    signals: list[int | None] = Field(
        description="By column: +1 for any rise, else -1 for any fall, else 0; null if not judged."
    )
    heat: list[float | None] = Field(description="By column: the highest statistic over threshold.")
    main_method: str = Field(description="The method that gives `state`.")


class Dial(BaseModel):
    """A market-wide result, read on the day. It is hindsight: it was fitted to later prices too."""

    verdict: VerdictRead | None = Field(description="Null with no result, or none for that day.")
    value: float | None = Field(description="The mean BSADF, or the top of gamma 2's band.")
    threshold: float | None
    members: list[str]
    computed: bool
    due: bool = Field(description="Whether asking for the result would start a job.")
    job: JobRead | None


class Board(BaseModel):
    day: date | None = Field(description="The day spoken of. Null while there are no prices.")
    live: bool = Field(description="Whether that is the present.")
    first_day: date | None
    last_day: date | None = Field(description="Of the newest price.")
    columns: list[date] = Field(description="The last day of each column of the grid.")
    series: list[BoardRow] = Field(description="Signals first, then the nearest to one.")
    gauge: Dial | None = Field(description="The panel GSADF. Null without two series for it.")
    herding: Dial | None
