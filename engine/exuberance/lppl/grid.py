"""The coarse search: every window against a shared grid of (tc, m, omega).

With time counted back from the window's end, the model's regressors depend on the window's length
and on (tc, m, omega), but not on the date. They are orthonormalised once for each length; the sum
of squares that a grid point explains is then three dot products with the window.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from exuberance.arrays import Floats, Ints, Singles, higher, kernel

FARTHEST_TC_SHARE = 0.5
USUAL_MAX_OMEGA = 15.0

_NEAREST_TC, _MIN_M, _MIN_OMEGA = 0.01, 0.01, 2.0
_TC_POINTS, _M_POINTS, _OMEGA_STEP = 16, 5, 0.77
# Longer windows are screened on this many evenly spaced bars; refinement always uses them all.
_SCREENED_BARS = 256
_LANES = 32
_FEW_LANES = 8
_ROW = 3 * _TC_POINTS


@dataclass(frozen=True)
class Search:
    """What a fit is searched over, apart from the window."""

    trend: bool = False
    """Whether a constant required return is estimated."""
    max_omega: float = USUAL_MAX_OMEGA


@dataclass(frozen=True)
class Grid:
    """The search box and the orthonormal regressors for one window length.

    Points are (log tc, m, omega). ``points[tc, omega, m]`` has the three regressors
    ``basis[omega, m, :, :, tc]``, as columns sampled at ``ages`` bars before the window's end.
    """

    box: Floats
    ages: Ints
    points: Floats
    basis: Singles

    def starts(self, windows: Floats, count: int) -> Floats:
        """Return, for each window (a row, newest bar first), the best point of ``count`` basins.

        The best comes first. Where a window has fewer basins, the spare points are NaN.
        """
        return _best_basins(windows, self.ages, self.points, self.basis, count)


def unit_trend(ages: Ints, search: Search) -> Floats:
    """Return the centred ages scaled to unit length, or zeros if no trend is fitted."""
    centred = ages - ages.mean()
    return np.asarray(centred * search.trend / np.sqrt((centred**2).sum()))


@lru_cache(maxsize=52)
def grid_for(length: int, search: Search) -> Grid:
    # At m = 1 the power law is a straight line, which a trend would only repeat.
    max_m, max_tc = 0.99 if search.trend else 1.0, FARTHEST_TC_SHARE * length
    box = np.array(
        [[np.log(_NEAREST_TC), _MIN_M, _MIN_OMEGA], [np.log(max_tc), max_m, search.max_omega]]
    )
    # A step in tc turns the phase of the bars older than tc, so steps are even in log(tc + c).
    offset = 0.005 * length
    tc = np.geomspace(0.2 + offset, max_tc + offset, _TC_POINTS) - offset
    log_tc, omega, m = np.meshgrid(
        np.minimum(np.log(tc), box[1, 0]),
        np.linspace(
            _MIN_OMEGA, search.max_omega, 1 + round((search.max_omega - _MIN_OMEGA) / _OMEGA_STEP)
        ),
        np.linspace(_MIN_M, max_m, _M_POINTS),
        indexing="ij",
        sparse=True,
    )
    ages = np.linspace(0, length - 1, min(length, _SCREENED_BARS)).round().astype(np.int64)
    log_distance = np.log(np.exp(log_tc)[..., None] + ages)
    power, phase = np.exp(m[..., None] * log_distance), omega[..., None] * log_distance
    columns = [unit_trend(ages, search)] if search.trend else []
    for raw in (power, power * np.cos(phase), power * np.sin(phase)):
        column = raw - raw.mean(axis=-1, keepdims=True)
        for earlier in columns:
            column = column - earlier * np.einsum("...i,...i", column, earlier)[..., None]
        columns.append(column / np.sqrt(np.einsum("...i,...i", column, column))[..., None])
    points = np.stack(np.broadcast_arrays(log_tc, m, omega), -1)
    # The kernel takes four bars a step.
    basis = np.zeros((*points.shape[1:3], -(-ages.size // 4) * 4, 3, _TC_POINTS), np.float32)
    for position, column in enumerate(columns[-3:]):
        basis[:, :, : ages.size, position] = np.moveaxis(column, 0, -1)
    return Grid(box, ages, points, basis)


@kernel
def _best_basins(windows: Floats, ages: Ints, points: Floats, basis: Singles, count: int) -> Floats:
    # Not a BLAS product: there, a window's rounding depends on its neighbours and on the threads.
    starts = np.full((windows.shape[0], count, 3), np.nan)
    lanes = np.zeros((basis.shape[2], _LANES), np.float32)
    explained = np.zeros((_TC_POINTS, basis.shape[0], _M_POINTS, _LANES), np.float32)
    heights = np.full((_TC_POINTS + 2, basis.shape[0] + 2, _LANES), -1.0, np.float32)
    for first in range(0, windows.shape[0], _LANES):
        used = min(_LANES, windows.shape[0] - first)
        for lane in range(used):
            for row in range(ages.size):
                lanes[row, lane] = windows[first + lane, ages[row]]
        if used > _FEW_LANES:
            _explain(lanes, basis, explained)
        else:
            _explain_few(lanes, used, basis, explained)
        _heights(explained, heights)
        for lane in range(used):
            _pick_basins(explained, heights, lane, points, starts[first + lane])
    return starts


@kernel
def _explain(lanes: Singles, basis: Singles, explained: Singles) -> None:
    """Fill ``explained`` with the squared projection of each lane's window on each point."""
    y = lanes.ravel()
    flat = basis.reshape(-1, basis.shape[2], 3, _TC_POINTS)
    out = explained.reshape(_TC_POINTS, -1, _LANES)
    sums = np.empty(3 * _LANES, np.float32)
    for point in range(flat.shape[0] * _TC_POINTS):
        cell, tc = point // _TC_POINTS, point % _TC_POINTS
        sums[:] = 0
        for row in range(0, flat.shape[1], 4):
            for column in range(3):
                a, b = flat[cell, row, column, tc], flat[cell, row + 1, column, tc]
                c, d = flat[cell, row + 2, column, tc], flat[cell, row + 3, column, tc]
                for lane in range(_LANES):
                    at = np.uint64(row * _LANES + lane)
                    total = sums[column * _LANES + lane] + a * y[at]
                    total += b * y[at + np.uint64(_LANES)]
                    total += c * y[at + np.uint64(2 * _LANES)]
                    total += d * y[at + np.uint64(3 * _LANES)]
                    sums[column * _LANES + lane] = total
        for lane in range(_LANES):
            f, g, h = sums[lane], sums[_LANES + lane], sums[2 * _LANES + lane]
            out[tc, cell, lane] = f * f + g * g + h * h


@kernel
def _explain_few(lanes: Singles, used: int, basis: Singles, explained: Singles) -> None:
    """Do as `_explain` for a few lanes, adding in the same order. A new bar has one window."""
    flat, rows = basis.ravel(), basis.shape[2]
    out = explained.reshape(_TC_POINTS, -1, _LANES)
    sums = np.empty(_ROW, np.float32)
    for cell in range(out.shape[1]):
        for lane in range(used):
            sums[:] = 0
            for row in range(0, rows, 4):
                a, b = lanes[row, lane], lanes[row + 1, lane]
                c, d = lanes[row + 2, lane], lanes[row + 3, lane]
                for place in range(_ROW):
                    at = np.uint64((cell * rows + row) * _ROW + place)
                    total = sums[place] + a * flat[at]
                    total += b * flat[at + np.uint64(_ROW)]
                    total += c * flat[at + np.uint64(2 * _ROW)]
                    total += d * flat[at + np.uint64(3 * _ROW)]
                    sums[place] = total
            for tc in range(_TC_POINTS):
                f, g, h = sums[tc], sums[_TC_POINTS + tc], sums[2 * _TC_POINTS + tc]
                out[tc, cell, lane] = f * f + g * g + h * h


@kernel
def _heights(explained: Singles, heights: Singles) -> None:
    """Fill the inside of ``heights`` with each (tc, omega) cell's best value over m."""
    for i in range(explained.shape[0]):
        for j in range(explained.shape[1]):
            for lane in range(_LANES):
                best = explained[i, j, 0, lane]
                for k in range(1, _M_POINTS):
                    best = higher(explained[i, j, k, lane], best)
                heights[i + 1, j + 1, lane] = best


@kernel
def _pick_basins(
    explained: Singles, heights: Singles, lane: int, points: Floats, starts: Floats
) -> None:
    """Fill ``starts`` with the highest cells that beat their neighbours in tc and omega."""
    kept = np.full(starts.shape[0], -1.0)
    for i in range(explained.shape[0]):
        for j in range(explained.shape[1]):
            here = heights[i + 1, j + 1, lane]
            if here <= kept[-1] or here < max(
                heights[i, j + 1, lane],
                heights[i + 2, j + 1, lane],
                heights[i + 1, j, lane],
                heights[i + 1, j + 2, lane],
            ):
                continue
            slot, k = kept.size - 1, 0
            while slot and kept[slot - 1] < here:
                kept[slot] = kept[slot - 1]
                for axis in range(3):
                    starts[slot, axis] = starts[slot - 1, axis]
                slot -= 1
            while k < _M_POINTS - 1 and explained[i, j, k, lane] != here:
                k += 1
            kept[slot] = here
            for axis in range(3):
                starts[slot, axis] = points[i, j, k, axis]
