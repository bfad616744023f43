"""The parameters that methods share."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from exuberance_server.moments import to_micros
from exuberance_server.series.rows import Span
from exuberance_server.web.tables import LARGEST_INTEGER
from exuberance_server.web.times import Day, Time

Seed = Annotated[int, Field(ge=0, le=LARGEST_INTEGER)]


class View(BaseModel):
    """Which prices to look at, and how."""

    model_config = ConfigDict(extra="forbid")

    levels: bool = Field(False, description="Test prices as they are, not their logarithms.")
    since: Time | None = Field(None, description="Use no price before this time.")
    as_of: Day | None = Field(
        None, description="Use no price after this time. A date means the end of that day, UTC."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.as_of and self.since > self.as_of:
            raise ValueError("since lies after as_of")
        return self

    @property
    def sample(self) -> Span:
        since, as_of = (to_micros(time) if time else None for time in (self.since, self.as_of))
        return since, as_of


class Parameters(View):
    lookback: int = Field(10_000, ge=30, le=100_000, description="Use only this many last bars.")


class BarParameters(Parameters):
    ratio_to: str | None = Field(None, description="Divide by the series of this name first.")
