"""Fitting windows of one length, and judging the fits."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exuberance.arrays import Floats
from exuberance.lppl.grid import grid_for
from exuberance.lppl.refine import FIT_COLUMNS, refine

Fits: TypeAlias = dict[str, Floats]

SHORTEST_WINDOW = 12
MIN_DAMPING = 0.5
MIN_OSCILLATIONS = 2.5


def fit_windows(windows: Floats, starts: int) -> Fits:
    """Fit each row of ``windows`` (oldest bar first), refining the best ``starts`` basins."""
    length = windows.shape[1]
    # Subtracting the last bar first is exact, which keeps the digits of a series far from zero.
    shapes = np.subtract(windows[:, ::-1], windows[:, -1:], order="C")
    means = shapes.mean(axis=1)
    scales = np.abs(shapes).max(axis=1)
    flat = scales == 0
    shapes = (shapes - means[:, None]) / np.where(flat, 1, scales)[:, None]
    grid = grid_for(length)
    table = refine(shapes, grid.starts(shapes, starts), grid.lower, grid.upper)
    table[flat] = np.nan
    fits = dict(zip(FIT_COLUMNS, table.T, strict=True))
    for name in ("a", "b", "c1", "c2"):
        fits[name] *= scales
    fits["a"] += means + windows[:, -1]
    fits["sse"] *= scales**2
    with np.errstate(divide="ignore", invalid="ignore"):
        amplitude = np.hypot(fits["c1"], fits["c2"])
        fits["damping"] = fits["m"] * np.abs(fits["b"]) / (fits["omega"] * amplitude)
    fits["oscillations"] = fits["omega"] / (2 * np.pi) * np.log1p((length - 1) / fits["tc"])
    return fits


def failures(fits: Fits) -> dict[str, NDArray[np.bool_]]:
    """Return, for each way to fail the filter, its description and the fits that fail so."""
    return {
        "tc, m or omega lies on the edge of the search box": fits["on_edge"] != 0,
        f"the damping is not above {MIN_DAMPING}": ~(fits["damping"] > MIN_DAMPING),
        f"it has no more than {MIN_OSCILLATIONS} oscillations": ~(
            fits["oscillations"] > MIN_OSCILLATIONS
        ),
    }


def qualified(fits: Fits) -> NDArray[np.bool_]:
    return np.asarray(~np.logical_or.reduce(list(failures(fits).values())))
