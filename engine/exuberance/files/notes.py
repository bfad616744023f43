"""The account a reading gives of itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

_MOST_LISTED = 20


@dataclass
class Notes:
    """Sentences on what was assumed and skipped. `losses` repeats those about rows of data."""

    sentences: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def add_rows(self, verb: str, lines: ArrayLike, reason: str) -> None:
        """Say what was done with the rows on these lines, if there are any."""
        if count := np.size(lines):
            self.add(f"{verb} {count:,} row{'s' * (count > 1)} {reason} ({_places(lines)}).")

    def lose_rows(self, lines: ArrayLike, reason: str) -> None:
        """Record rows of data that the result lacks."""
        if np.size(lines):
            self.add_rows("Skipped", lines, reason)
            self.losses.append(self.sentences[-1])


def quote(cell: str) -> str:
    """Show a cell on one short line."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listing(cells: Iterable[str]) -> str:
    """Show the first few of several cells."""
    shown = [quote(cell) for cell in cells]
    return ", ".join(shown[:_MOST_LISTED]) + ", ..." * (len(shown) > _MOST_LISTED)


def _places(lines: ArrayLike) -> str:
    ordered = np.sort(np.asarray(lines))
    ends = np.flatnonzero(np.diff(ordered) > 1)[:_MOST_LISTED] + 1
    runs = np.split(ordered, ends)
    shown = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_LISTED]]
    rest = f" and {len(runs[-1]):,} more" if len(runs) > _MOST_LISTED else ""
    return f"line{'s' * (len(ordered) > 1)} {', '.join(shown)}{rest}"
