"""The rows that every venue's replies are turned into."""

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

MICROSECONDS = 1_000_000

Row = TypeVar("Row")


class Candle(NamedTuple):
    """A finished bucket. `time` is its start, in microseconds since the epoch."""

    time: int
    open: float
    high: float
    low: float
    close: float
    volume: float


class Trade(NamedTuple):
    """A trade. `time` is in microseconds; `id` is the venue's and rises with trade order."""

    time: int
    id: int
    price: float
    size: float


@dataclass(frozen=True)
class Page(Generic[Row]):
    """Rows, oldest first and possibly none, and the cursor that resumes after them."""

    rows: list[Row]
    cursor: str


def all_positive(*amounts: float) -> bool:
    return all(0 < amount < math.inf for amount in amounts)


def numbers(*values: Any) -> list[float]:
    """Read numbers or their strings. A null spoils its own row, not the whole reply."""
    return [math.nan if value is None else float(value) for value in values]


def listed(value: Any) -> list[Any]:
    """Insist on a JSON array: `{}` would otherwise pass for a stretch with no rows."""
    if not isinstance(value, list):
        raise TypeError("expected an array")
    return value
