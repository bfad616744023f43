"""One test under every kind of inference."""

from datetime import datetime
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

import exuberance as ex
from exuberance.figures import explosive as figures
from exuberance.figures.base import Facts, Panel
from exuberance.parallel import Progress
from exuberance_server.analyses.methods.base import Method
from exuberance_server.analyses.methods.bsadf import TestParameters
from exuberance_server.analyses.methods.parameters import BarParameters
from exuberance_server.analyses.schemas import ResultRead
from exuberance_server.web.tables import Page


class InferenceRead(BaseModel):
    inference: str
    label: str
    allows_for: str
    pvalue: float
    critical_value: float | None = Field(description="At 5%.")
    rejects: bool


class ComparisonRow(BaseModel):
    """Each other field is the bar's 5% critical value under the inference of that name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    time: datetime
    y: float
    statistic: float | None


class ComparisonRead(ResultRead):
    test: str
    sequence_name: str
    statistic: float
    inferences: list[InferenceRead]
    sequence: Page[ComparisonRow]


class Comparison(Method[TestParameters]):
    """A test's p-value under each kind of inference, to show if its verdict hangs on the method."""

    name, label, standing = "inference", "inference", False
    parameters, reply, tables = TestParameters, ComparisonRead, ("inferences",)

    def run(
        self,
        y: pd.Series,
        parameters: TestParameters,
        threads: int | None,
        progress: Progress | None,
    ) -> ex.Result:
        options = parameters.model_dump(exclude=set(BarParameters.model_fields))
        return ex.compare_inference(y, **options, threads=threads, progress=progress)

    def figures(self, facts: Facts, frame: pd.DataFrame, query: Any) -> list[Panel]:
        return [figures.inferences(facts, frame)]
