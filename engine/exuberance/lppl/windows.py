"""Fitting windows of one length."""

from typing import NamedTuple, TypeAlias

import numpy as np

from exuberance.arrays import Floats
from exuberance.lppl.basis import space_for
from exuberance.lppl.grid import Search, grid_for, unit_trend
from exuberance.lppl.refine import REFINED, refine

Fits: TypeAlias = dict[str, Floats]

SHORTEST_WINDOW = 12
STORED = (*REFINED[:-2], "relative_error")
"""The numbers kept of each fit. `named` derives the rest."""


class Effort(NamedTuple):
    """How hard to search; see `refine`."""

    starts: int
    tolerance: float
    hope: float


THOROUGH = Effort(starts=32, tolerance=1e-9, hope=np.inf)
QUICK = Effort(starts=4, tolerance=1e-5, hope=10.0)


def fit_windows(windows: Floats, search: Search, effort: Effort) -> Floats:
    """Return the `STORED` numbers of the fit to each row of ``windows``, oldest bar first.

    They are NaN for a window that is flat, or a straight line under a fitted trend.
    """
    length = windows.shape[1]
    ages, trend = np.arange(length), unit_trend(np.arange(length), search)
    # Subtracting the last bar first is exact, which keeps the digits of a series far from zero.
    shapes = np.subtract(windows[:, ::-1], windows[:, -1:], order="C")
    means, slopes = shapes.mean(axis=1), (shapes * trend).sum(axis=1)
    shapes -= means[:, None] + slopes[:, None] * trend
    scales = np.abs(shapes).max(axis=1)
    flat = scales <= 1e-14 * np.abs(windows[:, -1])
    shapes /= np.where(flat, np.inf, scales)[:, None]
    grid = grid_for(length, search)
    starts = grid.starts(shapes, effort.starts)
    starts[flat] = np.nan
    table = refine(
        shapes, starts, grid.box, space_for(length, trend), effort.tolerance, effort.hope
    )
    fits = dict(zip(REFINED, table.T, strict=True))
    for name in ("a", "b", "c1", "c2", "gamma", "above", "below"):
        fits[name] *= scales
    fits["gamma"] = -(fits["gamma"] + slopes) * (trend[1] - trend[0]) + 0.0
    fits["a"] += means + windows[:, -1] + fits["gamma"] * ages.mean()
    with np.errstate(over="ignore"):
        fits["sse"] *= scales**2
        fits["relative_error"] = np.maximum(-np.expm1(-fits["above"]), np.expm1(fits["below"]))
    return np.column_stack([fits[name] for name in STORED])


def named(table: Floats, lengths: Floats | int) -> Fits:
    """Name the last axis of ``table``, and add what follows from it and the windows' lengths."""
    fits = {name: table[..., position] for position, name in enumerate(STORED)}
    amplitude, trend = np.hypot(fits["c1"], fits["c2"]), np.abs(fits["b"])
    with np.errstate(divide="ignore", invalid="ignore"):
        damping = fits["m"] * trend / (fits["omega"] * amplitude)
    # In a pure power law the wave is rounding error, and omega means nothing.
    turns = fits["omega"] / (2 * np.pi) * (amplitude > 1e-6 * trend)
    return fits | {
        "length": np.broadcast_to(lengths, damping.shape),
        "rmse": np.sqrt(fits["sse"] / lengths),
        "damping": damping,
        "oscillations": turns * np.log1p((lengths - 1) / fits["tc"]),
    }
