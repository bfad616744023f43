"""The account a reading gives of itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

_MOST_LISTED = 20


@dataclass
class Tally:
    """Rows that met the same fate: how many, and the first runs of their lines."""

    verb: str
    reason: str
    lost: bool
    rows: int = 0
    runs: list[tuple[int, int]] = field(default_factory=list)

    def count(self, lines: ArrayLike) -> None:
        ordered = np.sort(np.asarray(lines))
        self.rows += len(ordered)
        ends = np.flatnonzero(np.diff(ordered) > 1)[:_MOST_LISTED] + 1
        new = [(int(run[0]), int(run[-1])) for run in np.split(ordered, ends)[:_MOST_LISTED]]
        joined: list[tuple[int, int]] = []
        for first, last in sorted(self.runs + new):
            follows = joined and joined[-1][1] + 1 == first
            joined.append((joined.pop()[0] if follows else first, last))
        self.runs = joined[:_MOST_LISTED]

    @property
    def lines(self) -> str:
        shown = [f"{first}-{last}" if last > first else str(first) for first, last in self.runs]
        rest = self.rows - sum(last - first + 1 for first, last in self.runs)
        return ", ".join(shown) + (f" and {rest:,} more" if rest else "")

    def __str__(self) -> str:
        plural = "s" * (self.rows > 1)
        return f"{self.verb} {self.rows:,} row{plural} {self.reason} (line{plural} {self.lines})."


class Notes:
    """Sentences on what was assumed and skipped. Each block of a file may add to the same ones."""

    def __init__(self) -> None:
        self._statements: dict[str, str] = {}
        self._tallies: dict[str, Tally] = {}

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(str(self._tallies.get(*entry)) for entry in self._statements.items())

    @property
    def tallies(self) -> list[Tally]:
        return list(self._tallies.values())

    def add(self, sentence: str, topic: str = "") -> None:
        """Say something once. Of sentences on one `topic`, the first stands."""
        self._statements.setdefault(topic or sentence, sentence)

    def add_rows(
        self, verb: str, lines: ArrayLike, reason: str, topic: str = "", *, lost: bool = False
    ) -> None:
        """Say what was done with the rows on these lines, if there are any."""
        if np.size(lines):
            self.add(reason, topic)
            self._tallies.setdefault(topic or reason, Tally(verb, reason, lost)).count(lines)

    def lose_rows(self, lines: ArrayLike, reason: str, topic: str = "") -> None:
        """Record rows of data that the result lacks."""
        self.add_rows("Skipped", lines, reason, topic, lost=True)


def quote(cell: str) -> str:
    """Show a cell on one short line."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listing(cells: Iterable[str]) -> str:
    """Show the first few of several cells."""
    shown = [quote(cell) for cell in cells]
    return ", ".join(shown[:_MOST_LISTED]) + ", ..." * (len(shown) > _MOST_LISTED)
