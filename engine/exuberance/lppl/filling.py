"""Filling tables with the fits of every window."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exuberance.arrays import Floats, Ints
from exuberance.lppl.grid import Search
from exuberance.lppl.scales import Scales
from exuberance.lppl.windows import QUICK, fit_windows
from exuberance.parallel import Progress, map_in_threads

_BARS_A_PIECE = 200_000


class Rows(NamedTuple):
    """Histories, the bars at which they end, and the table for their fits."""

    histories: Floats
    ends: Ints
    fits: Floats


def fit_in_pieces(
    groups: list[Rows],
    scales: Scales,
    search: Search,
    threads: int | None,
    progress: Progress | None,
) -> None:
    pieces = [
        (rows[first:, -length:][: _piece_size(length)], out[first:, column])
        for column, (length, start) in _windows(scales)
        for rows, ends, out in groups
        for first in range(np.searchsorted(ends, start), ends.size, _piece_size(length))
    ]
    done = map_in_threads(
        lambda piece: fit_windows(piece[0], search, QUICK), pieces, threads, progress
    )
    for table, (_, out) in zip(done, pieces, strict=True):
        out[: len(table)] = table


def _piece_size(length: int) -> int:
    return max(_BARS_A_PIECE // length, 32)


def fit_together(groups: list[Rows], scales: Scales, search: Search) -> None:
    """For a few new bars, most time goes into reading each window's grid, so it is read once."""
    rows, ends, fits = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    for column, (length, start) in _windows(scales):
        if (fitted := ends >= start).any():
            fits[fitted, column] = fit_windows(rows[fitted, -length:], search, QUICK)
    groups[0].fits[:], groups[1].fits[:] = np.split(fits, [len(groups[0].fits)])


def _windows(scales: Scales) -> Iterator[tuple[int, tuple[int, int]]]:
    """Number the windows, each a length and the first bar at which it is fitted."""
    return enumerate(zip(scales.lengths.tolist(), scales.fitted_from().tolist(), strict=True))
