"""Times as requests give them: ISO 8601, and UTC unless they say otherwise."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from exuberance_server.moments import from_micros, to_micros


def _not_a_number(value: Any) -> Any:
    # Pydantic would take 2017 and 20171210 for Unix seconds.
    if isinstance(value, int | float) or (
        isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+", value)
    ):
        raise ValueError("write a date as 2017-12-10, or a time as 2017-12-10T16:00:00Z")
    return value


def _end_of_day(value: Any) -> Any:
    is_date = isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    return f"{value}T23:59:59.999999Z" if is_date else value


def _in_utc(moment: datetime) -> datetime:
    if not 1 < moment.year < 9999:
        raise ValueError("the year must lie between 2 and 9998")
    return from_micros(to_micros(moment))


Time = Annotated[datetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]
Day = Annotated[Time, BeforeValidator(_end_of_day)]
"""A time, for which a date alone means the end of that day."""
