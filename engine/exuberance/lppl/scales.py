"""Which windows are fitted at each date."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exuberance import inputs
from exuberance.arrays import Ints
from exuberance.errors import InputError
from exuberance.lppl.windows import SHORTEST_WINDOW

WindowsLike: TypeAlias = str | Iterable[int] | Mapping[str, Iterable[int]]

SCALES = {"short": range(120, 29, -5), "medium": range(360, 134, -15), "long": range(750, 389, -30)}
NAMES = (*SCALES, "scales", "all")


@dataclass(frozen=True)
class Scales:
    """Named groups of window lengths.

    A group counts from the bar at which its longest window is full, so that its confidence always
    rests on the same windows. A ``growing`` one uses at each bar the windows that fit.
    """

    groups: dict[str, tuple[int, ...]]
    growing: bool = False

    @classmethod
    def of(cls, windows: WindowsLike, bars: int, min_window: int) -> "Scales":
        if isinstance(windows, str):
            if inputs.one_of(windows, "windows", NAMES) == "all":
                shortest = inputs.whole_number(min_window, "min_window", SHORTEST_WINDOW)
                return cls({"all": tuple(range(shortest, max(bars, shortest) + 1))}, growing=True)
            windows = SCALES if windows == "scales" else {windows: SCALES[windows]}
        groups = windows if isinstance(windows, Mapping) else {"custom": windows}
        return cls({str(name): _lengths(group) for name, group in (groups or {"": ()}).items()})

    @cached_property
    def lengths(self) -> Ints:
        """Every length once, in the order given."""
        return np.array(list(dict.fromkeys(sum(self.groups.values(), ()))))

    @property
    def first_bars(self) -> dict[str, int]:
        """The position from which each group counts."""
        return {
            name: (min if self.growing else max)(group) - 1 for name, group in self.groups.items()
        }

    def continues(self, other: "Scales") -> bool:
        """Say whether the two fit the same windows in the same order, at bars that both reach."""
        growing_alike = self.growing and other.growing and self.first_bars == other.first_bars
        return growing_alike or list(self.groups.items()) == list(other.groups.items())

    def columns(self, name: str) -> NDArray[np.bool_]:
        return np.isin(self.lengths, self.groups[name])

    def fitted_from(self) -> Ints:
        """Return, for each of `lengths`, the first position at which it is fitted."""
        return self._fitted_from

    @cached_property
    def _fitted_from(self) -> Ints:
        starts = [
            np.where(self.columns(name), first, np.inf) for name, first in self.first_bars.items()
        ]
        return np.asarray(np.maximum(np.min(starts, axis=0), self.lengths - 1), dtype=np.int64)


def _lengths(windows: Iterable[int]) -> tuple[int, ...]:
    if not isinstance(windows, Iterable):
        raise InputError(f"windows must be a list of lengths, such as [120, 60], not {windows!r}.")
    lengths = (inputs.whole_number(length, "A window", SHORTEST_WINDOW) for length in windows)
    if distinct := tuple(dict.fromkeys(lengths)):
        return distinct
    raise InputError("windows is empty. Give at least one length, such as [120, 60].")
