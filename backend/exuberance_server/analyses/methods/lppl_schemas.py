"""LPPL parameters and replies."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from exuberance.lppl.filters import MAX_OMEGA, PRESETS, LPPLFilter
from exuberance.lppl.scales import NAMES, WindowsLike
from exuberance_server.analyses.methods.parameters import BarParameters, Seed
from exuberance_server.analyses.schemas import Direction, ResultRead, VerdictText, choice_of
from exuberance_server.web.tables import Page
from exuberance_server.web.times import Day

Bound = Annotated[float | None, Field(ge=0, le=1e12)]


class FilterChanges(BaseModel):
    """Each field that is given replaces the preset's."""

    min_m: Bound = None
    max_m: Bound = None
    min_omega: Bound = None
    max_omega: float | None = Field(None, ge=0, le=MAX_OMEGA, description="Above 15, it refits.")
    max_tc: Bound = None
    min_damping: Bound = None
    min_oscillations: Bound = None
    max_rmse: Bound = None
    max_relative_error: Bound = None
    max_condition: Bound = None
    hazard: Literal["exact", "printed"] | None = None
    lomb: bool | None = None
    stationary_residuals: bool | None = None
    same_sign: bool | None = None


class LpplParameters(FilterChanges, BarParameters):
    model: Literal["lppl", "glppl"] = Field(
        "lppl", description="`glppl` estimates a required return."
    )
    required_return: str | None = Field(
        None, description="A series of yearly yields in percent, to use instead."
    )
    preset: Annotated[str, *choice_of(PRESETS)] = Field("default", description="The filter.")
    windows: str = Field(
        "scales",
        pattern=rf"^({'|'.join(NAMES)}|preset|[0-9]{{1,4}}(,[0-9]{{1,4}}){{0,199}})$",
        description=f"{', '.join(NAMES)}; `preset` for the filter's; or lengths: 120,90,60.",
    )
    seed: Seed = 0

    @property
    def filter(self) -> LPPLFilter:
        changes = self.model_dump(include=set(FilterChanges.model_fields), exclude_none=True)
        return replace(PRESETS[self.preset].filter, **changes)

    @property
    def lengths(self) -> WindowsLike:
        if self.windows == "preset":
            return PRESETS[self.preset].windows
        return self.windows if self.windows in NAMES else [int(n) for n in self.windows.split(",")]


class LpplView(BaseModel):
    date: Day | None = Field(None, description="Show the fits of the last bar up to this time.")
    scale: str | None = Field(None, description="Chart the confidence of this scale alone.")


class Fit(BaseModel):
    """The numbers are null where the window could not be fitted."""

    length: int
    start: datetime
    direction: Direction | None
    qualified: bool
    needs: str = Field(description="The requirements that it fails, in words.")
    tc: float | None = Field(description="The critical time, in bars after the window's last.")
    critical_time: datetime | None
    m: float | None
    omega: float | None
    a: float | None
    b: float | None
    c1: float | None
    c2: float | None
    gamma: float | None
    sse: float | None
    rmse: float | None
    damping: float | None
    oscillations: float | None
    condition: float | None
    relative_error: float | None
    lomb_pvalue: float | None
    unit_root: float | None


class CriticalTimes(BaseModel):
    """The 10%, 50% and 90% points across the qualified fits: in bars ahead, and as times."""

    low: float
    median: float
    high: float
    low_time: datetime
    median_time: datetime
    high_time: datetime


class Snapshot(BaseModel):
    verdict: VerdictText
    end: datetime
    direction: Direction | None
    critical_times: CriticalTimes | None
    start: datetime | None = Field(description="The bubble's start, by Lagrange regularisation.")
    requirements: list[str] = Field(description="Everything that the filter asks of a fit.")
    fits: list[Fit]


class Confidence(BaseModel):
    positive: float | None = Field(description="The share of windows that fit a rise.")
    negative: float | None
    threshold: float | None = Field(description="What bubble-free series pass on 5% of dates.")
    pvalue: float | None


class Scale(Confidence):
    scale: str
    shortest: int
    longest: int
    windows: int


class Signal(BaseModel):
    start: datetime
    peak: datetime
    end: datetime
    direction: Direction
    confidence: float
    pvalue: float
    tc_median: float | None


class Stamp(BaseModel):
    start: datetime
    end: datetime
    duration: int
    ongoing: bool


class LpplRow(Confidence):
    """With several scales, each has its own confidence too, such as `short_positive`."""

    model_config = {"extra": "allow"}

    time: datetime
    y: float
    signal: int
    tc_low: float | None
    tc_median: float | None
    tc_high: float | None
    pattern: str = Field(description="For each of `windows`: + or - if it qualifies, else a dot.")


class LpplRead(ResultRead):
    model: str
    filter: dict[str, Any]
    windows: list[int]
    level: float
    scales: list[Scale] = Field(description="At the last bar.")
    signals: list[Signal]
    detected: bool = Field(description="Bertelsen's rule: whether any window ever qualifies.")
    episodes: list[Stamp] = Field(description="His time stamps: runs of dates on which one does.")
    stamped_share: float
    stamped_by_chance: float = Field(description="The same share of dates in bubble-free series.")
    snapshot: Snapshot = Field(description="The fits of the last bar, or of `date`.")
    sequence: Page[LpplRow]
