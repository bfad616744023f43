"""Holding a detector's flags against a path's true dates."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exuberance.simulate.path import SimulatedPath, Span

Flags: TypeAlias = NDArray[np.bool_]

_MARGIN = 10


def dated_correctly(flags: Flags, bubble: Span) -> bool:
    """Apply the three conditions of Bertelsen (2019, section 6.2).

    1. At least 80% of the bubble's second half is flagged.
    2. At least 8 bars are not flagged, from 10 before its start to its middle.
    3. At most 3 bars are flagged, from its last to 10 after. He asks that 8 of the 11 are not,
       which is the same unless the sample ends among them.
    """
    first, last = bubble
    middle = (first + last) // 2
    early = flags[max(first - _MARGIN, 0) : middle + 1]
    return bool(
        flags[middle : last + 1].mean() >= 0.8
        and np.count_nonzero(~early) >= min(8, early.size)
        and np.count_nonzero(flags[last : last + _MARGIN + 1]) <= 3
    )


def score(path: SimulatedPath, flags: Flags | None) -> dict[str, Any]:
    """Return the measures that apply to this path, as JSON values.

    ``flagged`` is the share of its bars that are flagged, and ``caught`` the share of its bubbles
    with a flag inside. ``delay`` is the mean wait for that flag, in bars, or for trades in seconds.
    ``dated`` says that every bubble is `dated_correctly`.
    """
    if flags is None:
        return {}
    scores: dict[str, Any] = {"flagged": float(flags.mean())}
    if not path.bubbles:
        return scores
    waits = [
        _wait(path, first, first + int(flags[first : last + 1].argmax()))
        for first, last in path.bubbles
        if flags[first : last + 1].any()
    ]
    scores["caught"] = len(waits) / len(path.bubbles)
    if waits:
        scores["delay"] = sum(waits) / len(waits)
    if path.times is None:
        scores["dated"] = all(dated_correctly(flags, bubble) for bubble in path.bubbles)
    return scores


def _wait(path: SimulatedPath, start: int, flag: int) -> float:
    if path.times is None:
        return flag - start
    return float((path.times[flag] - path.times[start]).total_seconds())
