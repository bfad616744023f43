"""What the Lab's routes take and give."""

from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictInt

from exuberance import InputError
from exuberance.simulate import PROCESSES
from exuberance.studies import Study
from exuberance_server.analyses.schemas import VerdictText
from exuberance_server.lab.tables import StoredStudy, StudyState

_Figures = list[dict[str, Any]]


class Catalog(BaseModel):
    processes: list[dict[str, Any]]
    detectors: list[dict[str, Any]]


class PathQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    process: str
    parameters: str = Field("", max_length=1000, description="As in `bars=300,errors=garch`.")
    detector: list[str] = Field(
        [], description="Once for each, as in `gsadf` or `sadf:lags=1,level=0.1`."
    )
    seed: int = 0
    format: Literal["json", "csv"] = "json"
    table: Literal["sequence", "findings"] = Field("sequence", description="The one for CSV.")

    def study(self) -> Study:
        named = [text.partition(":") for text in self.detector]
        detectors = [_values(text) | {"name": name} for name, _, text in named]
        ticks = self.process in PROCESSES and PROCESSES[self.process].ticks
        usual = ["drift-bursts"] if ticks else ["gsadf", "monitor"]
        return Study(self.process, detectors or usual, _values(self.parameters), 1, self.seed)


def _values(text: str) -> dict[str, Any]:
    pairs = [pair.partition("=") for pair in text.split(",") if pair]
    values = {name.strip(): _value(value.strip()) for name, _, value in pairs}
    if len(values) < len(pairs):
        raise InputError(f"A parameter is given twice in {text[:100]!r}.")
    return values


def _value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text, text)


class Finding(BaseModel):
    detector: str
    detected: bool | None
    caught: float | None = Field(description="The share of the bubbles with a flag inside.")
    delay: float | None = Field(description="Until that flag, in bars; for trades, in seconds.")
    dated: bool | None = Field(description="Whether Bertelsen's three conditions are met.")
    real_time: bool
    says: str | None
    refusal: str | None


class PathRead(BaseModel):
    simulated: Literal[True]
    engine_version: str
    process: str
    parameters: dict[str, Any]
    seed: int
    verdict: VerdictText
    has_bubble: bool
    bubbles: list[dict[str, int | datetime]]
    findings: list[Finding]
    figures: _Figures


class StudyWrite(BaseModel):
    model_config = ConfigDict(extra="forbid")

    process: str
    parameters: dict[str, Any] = {}
    detectors: list[str | dict[str, Any]] = Field(
        ["gsadf"], description="Names, or objects of a `name` and parameters."
    )
    paths: StrictInt = 200
    seed: StrictInt = 0


class StudyQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv"] = "json"
    table: Literal["detectors", "trials"] = Field("detectors", description="The one for CSV.")


class Measures(BaseModel):
    """Each `_error` is a Monte Carlo standard error. What does not apply is null."""

    detector: str
    size: float | None = Field(description="Of paths without a bubble, those with any detection.")
    size_error: float | None
    flagged: float | None = Field(description="Of their bars, those flagged.")
    flagged_error: float | None
    power: float | None = Field(description="Of paths with a bubble, those with any detection.")
    power_error: float | None
    caught: float | None = Field(description="Of the bubbles, those with a flag inside.")
    caught_error: float | None
    delay: float | None = Field(description="The mean wait for that flag.")
    delay_error: float | None
    dating: float | None = Field(description="The paths that meet Bertelsen's three conditions.")
    dating_error: float | None
    promise: str
    real_time: bool
    refused: int
    refusal: str | None


class StudyOutcome(BaseModel):
    verdict: VerdictText
    paths: int = Field(description="Those behind these figures.")
    delay_unit: Literal["bars", "seconds"]
    detectors: list[Measures]
    figures: _Figures


class StudyBrief(BaseModel):
    id: int
    simulated: Literal[True] = True
    specification: StudyWrite
    engine_version: str
    state: StudyState
    error: str | None
    chunks: int
    chunks_done: int
    chunks_combined: int = Field(description="Those behind the result, which can lag a little.")
    created_at: datetime
    finished_at: datetime | None

    @classmethod
    def of(cls, stored: StoredStudy) -> Self:
        return cls.model_validate(stored, from_attributes=True)


class StudyRead(StudyBrief):
    result: StudyOutcome | None = Field(description="Partial until the study has succeeded.")
