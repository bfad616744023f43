"""The coarse search: every window against a shared grid of (tc, m, omega).

With time counted back from the window's end, the model's regressors depend on the window's length
and on (tc, m, omega), but not on the date. They are orthonormalised once for each length; the sum
of squares that a grid point explains is then three dot products with the window.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from exuberance.arrays import Floats, Ints, Singles, kernel

M_RANGE = (0.01, 1.0)
OMEGA_RANGE = (2.0, 15.0)
_NEAREST_TC = 0.01
_FARTHEST_TC_SHARE = 0.5

_TC_POINTS, _OMEGA_POINTS, _M_POINTS = 16, 18, 5
# Longer windows are screened on this many evenly spaced bars; refinement always uses them all.
_SCREENED_BARS = 256
_LANES = 32


@dataclass(frozen=True)
class Grid:
    """The search box and the orthonormal regressors for one window length.

    Points are (log tc, m, omega). ``points[tc, omega, m]`` has the three regressors
    ``basis[tc, omega, m]``, which are sampled at ``ages`` bars before the window's end.
    """

    lower: Floats
    upper: Floats
    ages: Ints
    points: Floats
    basis: Singles

    def starts(self, windows: Floats, count: int) -> Floats:
        """Return, for each window (a row, newest bar first), the best point of ``count`` basins.

        Where a window has fewer basins, the spare points are NaN.
        """
        return _best_basins(windows, self.ages, self.points, self.basis, count)


@lru_cache(maxsize=32)
def grid_for(length: int) -> Grid:
    lower = np.array([np.log(_NEAREST_TC), M_RANGE[0], OMEGA_RANGE[0]])
    upper = np.array([np.log(_FARTHEST_TC_SHARE * length), M_RANGE[1], OMEGA_RANGE[1]])
    # A step in tc turns the phase of the bars older than tc, so steps are even in log(tc + c).
    offset = 0.005 * length
    tc = np.geomspace(0.2 + offset, _FARTHEST_TC_SHARE * length + offset, _TC_POINTS) - offset
    log_tc, omega, m = np.meshgrid(
        np.minimum(np.log(tc), upper[0]),
        np.linspace(*OMEGA_RANGE, _OMEGA_POINTS),
        np.linspace(*M_RANGE, _M_POINTS),
        indexing="ij",
        sparse=True,
    )
    ages = np.linspace(0, length - 1, min(length, _SCREENED_BARS)).round().astype(np.int64)
    log_distance = np.log(np.exp(log_tc)[..., None] + ages)
    power, phase = np.exp(m[..., None] * log_distance), omega[..., None] * log_distance
    columns: list[Floats] = []
    for raw in (power, power * np.cos(phase), power * np.sin(phase)):
        column = raw - raw.mean(axis=-1, keepdims=True)
        for earlier in columns:
            column = column - earlier * np.einsum("...i,...i", column, earlier)[..., None]
        columns.append(column / np.sqrt(np.einsum("...i,...i", column, column))[..., None])
    # The kernel takes four bars a step.
    basis = np.zeros((_TC_POINTS, _OMEGA_POINTS, _M_POINTS, 3, -(-ages.size // 4) * 4), np.float32)
    for position, column in enumerate(columns):
        basis[..., position, : ages.size] = column
    return Grid(lower, upper, ages, np.stack(np.broadcast_arrays(log_tc, m, omega), -1), basis)


@kernel
def _best_basins(windows: Floats, ages: Ints, points: Floats, basis: Singles, count: int) -> Floats:
    # Not a BLAS product: there, a window's rounding depends on its neighbours and on the threads.
    starts = np.full((windows.shape[0], count, 3), np.nan)
    lanes = np.zeros((basis.shape[4], _LANES), np.float32)
    explained = np.empty((_TC_POINTS, _OMEGA_POINTS, _M_POINTS, _LANES), np.float32)
    for first in range(0, windows.shape[0], _LANES):
        used = min(_LANES, windows.shape[0] - first)
        for lane in range(used):
            for row in range(ages.size):
                lanes[row, lane] = windows[first + lane, ages[row]]
        _explain(lanes, basis, explained)
        for lane in range(used):
            _pick_basins(explained, lane, points, starts[first + lane])
    return starts


@kernel
def _explain(lanes: Singles, basis: Singles, explained: Singles) -> None:
    """Fill ``explained`` with the squared projection of each lane's window on each point."""
    y = lanes.ravel()
    flat = basis.reshape(-1, 3, basis.shape[4])
    out = explained.reshape(-1, _LANES)
    sums = np.empty(3 * _LANES, np.float32)
    for point in range(flat.shape[0]):
        sums[:] = 0
        for row in range(0, flat.shape[2], 4):
            for column in range(3):
                a, b = flat[point, column, row], flat[point, column, row + 1]
                c, d = flat[point, column, row + 2], flat[point, column, row + 3]
                for lane in range(_LANES):
                    at = np.uint64(row * _LANES + lane)
                    total = sums[column * _LANES + lane] + a * y[at]
                    total += b * y[at + np.uint64(_LANES)]
                    total += c * y[at + np.uint64(2 * _LANES)]
                    total += d * y[at + np.uint64(3 * _LANES)]
                    sums[column * _LANES + lane] = total
        for lane in range(_LANES):
            f, g, h = sums[lane], sums[_LANES + lane], sums[2 * _LANES + lane]
            out[point, lane] = f * f + g * g + h * h


@kernel
def _pick_basins(explained: Singles, lane: int, points: Floats, starts: Floats) -> None:
    """Fill ``starts`` with the highest cells that beat their neighbours in tc and omega."""
    height = np.full((_TC_POINTS + 2, _OMEGA_POINTS + 2), -1.0)
    best_m = np.zeros((_TC_POINTS, _OMEGA_POINTS), np.int64)
    for i in range(_TC_POINTS):
        for j in range(_OMEGA_POINTS):
            for k in range(_M_POINTS):
                if explained[i, j, k, lane] > height[i + 1, j + 1]:
                    height[i + 1, j + 1], best_m[i, j] = explained[i, j, k, lane], k
    kept = np.full(starts.shape[0], -1.0)
    for i in range(_TC_POINTS):
        for j in range(_OMEGA_POINTS):
            here = height[i + 1, j + 1]
            around = max(
                height[i, j + 1], height[i + 2, j + 1], height[i + 1, j], height[i + 1, j + 2]
            )
            if here >= around and here > kept.min():
                slot = kept.argmin()
                kept[slot] = here
                for axis in range(3):
                    starts[slot, axis] = points[i, j, best_m[i, j], axis]
