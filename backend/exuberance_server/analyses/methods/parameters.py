"""The parameters that methods share."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from exuberance_server.moments import from_micros, to_micros
from exuberance_server.series.rows import Span
from exuberance_server.web.tables import LARGEST_INTEGER


def _end_of_day(value: Any) -> Any:
    is_date = isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    return f"{value}T23:59:59.999999Z" if is_date else value


def _in_utc(moment: datetime) -> datetime:
    if not 1 < moment.year < 9999:
        raise ValueError("the year must lie between 2 and 9998")
    return from_micros(to_micros(moment))


Time = Annotated[datetime, AfterValidator(_in_utc)]
Day = Annotated[Time, BeforeValidator(_end_of_day)]
"""A time, for which a date alone means the end of that day."""
Seed = Annotated[int, Field(ge=0, le=LARGEST_INTEGER)]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    levels: bool = Field(False, description="Test prices as they are, not their logarithms.")
    lookback: int = Field(10_000, ge=30, le=100_000, description="Use only this many last bars.")
    since: Time | None = Field(None, description="Use no price before this time.")
    as_of: Day | None = Field(
        None, description="Use no price after this time. A date means the end of that day, UTC."
    )

    @property
    def sample(self) -> Span:
        since, as_of = (to_micros(time) if time else None for time in (self.since, self.as_of))
        return since, as_of


class BarParameters(Parameters):
    ratio_to: str | None = Field(None, description="Divide by the series of this name first.")
