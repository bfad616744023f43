"""What a recursive test statistic must provide."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from exuberance.arrays import Floats
from exuberance.explosive.design import Design


@dataclass(frozen=True)
class Statistic:
    """A statistic with its sequence. Sampling, inference and dating are the same for all."""

    name: str
    label: str
    sequence_label: str
    scans: Literal["ends", "starts", "nothing"]
    """The statistic is the sequence's highest value, or its last if it scans nothing."""
    sequences: Callable[[Floats, Design, int | None], Floats]
    """Takes paths (one a row), the design and the threads; gives a value a bar."""
    is_rising: Callable[[Floats, Design], bool]
    """Takes a series up to a peak of the sequence, and the design."""
    default_window: Callable[[int], int]
    work: Callable[[int, int], float]
    """The cost of one path of so many bars and lags, in lag-free ADF windows."""
    takes_lags: bool = False
    depends_on_level: bool = False


def break_statistics(
    letters: str,
    by_start: Callable[[Floats, int], Floats],
    by_end: Callable[[Floats, int], Floats],
    depends_on_level: bool = False,
) -> tuple[Statistic, Statistic]:
    """Return a statistic's sup form, whose windows end at the last bar, and its general form."""
    general = Statistic(
        name=f"gsup{letters.lower()}",
        label=f"Gsup{letters}",
        sequence_label=f"Backward sup{letters}",
        scans="ends",
        sequences=lambda paths, design, threads: by_end(paths, design.min_window),
        is_rising=lambda y, design: bool(
            y[-1] > y[np.nanargmax(by_start(y[None], design.min_window))]
        ),
        default_window=lambda bars: bars // 10,
        work=lambda bars, lags: 2.0 * bars**2,
        depends_on_level=depends_on_level,
    )
    plain = replace(
        general,
        name=f"sup{letters.lower()}",
        label=f"sup{letters}",
        sequence_label=f"{letters}, by its start",
        scans="starts",
        sequences=lambda paths, design, threads: by_start(paths, design.min_window),
        work=lambda bars, lags: 100.0 * bars,
    )
    return plain, general
