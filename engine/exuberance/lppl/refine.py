"""Refining grid points into least-squares fits.

The model is y = A + d^m (B + C1 cos(omega ln d) + C2 sin(omega ln d)), where d = tc + age is a
bar's distance from the critical time (Filimonov and Sornette 2013). A, B, C1 and C2 are projected
out, and damped Gauss-Newton steps move (log tc, m, omega) inside the search box.
"""

import numpy as np

from exuberance.arrays import Floats, kernel, summing_kernel

FIT_COLUMNS = ("tc", "m", "omega", "a", "b", "c1", "c2", "sse", "on_edge")

_MAX_STEPS = 60
_CONVERGED = 1e-7
_TERMS, _SQUARINGS = 15, 8

# Rows of the work array, each with a value for every bar of the window.
_LOG, _RAW, _BASIS, _RESIDUAL, _SLOPES, _ROWS = 0, 1, 4, 7, 8, 11


@kernel
def refine(windows: Floats, starts: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the `FIT_COLUMNS` of the best fit from each window's starts.

    Each window is a row with its newest bar first, centred on its mean.
    """
    fits = np.full((windows.shape[0], len(FIT_COLUMNS)), np.nan)
    work = np.empty((_ROWS, windows.shape[1]))
    small = np.empty((9, 4))
    linear = np.empty(4)
    point, trial, best = np.empty(3), np.empty(3), np.empty(3)
    for window in range(windows.shape[0]):
        y, lowest = windows[window], np.inf
        for start in range(starts.shape[1]):
            if not np.isnan(starts[window, start, 0]):
                _copy(starts[window, start], point)
                sse = _descend(y, point, trial, lower, upper, work, small, linear)
                if sse < lowest:
                    lowest = sse
                    _copy(point, best)
        if lowest < np.inf:
            fit = fits[window]
            fit[7], fit[8] = _project(y, best, work, small, linear), 0.0
            _copy(linear, fit[3:])
            for axis in range(3):
                fit[axis] = np.exp(best[axis]) if axis == 0 else best[axis]
                if min(best[axis] - lower[axis], upper[axis] - best[axis]) < 1e-6:
                    fit[8] = 1.0
    return fits


@kernel
def _descend(
    y: Floats,
    point: Floats,
    trial: Floats,
    lower: Floats,
    upper: Floats,
    work: Floats,
    small: Floats,
    linear: Floats,
) -> float:
    """Move ``point`` to the nearest minimum in the box, and return its sum of squared errors."""
    sse = _project(y, point, work, small, linear)
    normal, damping = small[3:6], 1e-3
    _linearise(point, work, linear, normal, small[6:])
    for _ in range(_MAX_STEPS):
        if not _step(point, normal, damping, lower, upper, small[6:], trial) > _CONVERGED * sse:
            break
        trial_sse = _project(y, trial, work, small, linear)
        if trial_sse < sse:
            sse, damping = trial_sse, damping / 4
            _copy(trial, point)
            _linearise(point, work, linear, normal, small[6:])
        else:
            damping = max(damping * 8, 0.05)
    return sse


@kernel
def _step(
    point: Floats,
    normal: Floats,
    damping: float,
    lower: Floats,
    upper: Floats,
    system: Floats,
    trial: Floats,
) -> float:
    """Put the damped step's end into ``trial``, and return the fall in error that it promises."""
    for i in range(3):
        pull = normal[i, 3]
        held = (point[i] <= lower[i] and pull < 0) or (point[i] >= upper[i] and pull > 0)
        for j in range(4):
            system[i, j] = 0.0 if held else normal[i, j]
        # The floor keeps the system solvable when omega has no effect, as in a pure power law.
        system[i, i] = 1.0 if held else normal[i, i] * (1 + damping) + 1e-14 * normal[1, 1] + 1e-300
    for i in range(3):
        for other in range(3):
            if other != i:
                factor = system[other, i] / system[i, i]
                for j in range(4):
                    system[other, j] -= factor * system[i, j]
    promised = 0.0
    for i in range(3):
        move = system[i, 3] / system[i, i]
        promised += move * normal[i, 3]
        trial[i] = min(max(point[i] + move, lower[i]), upper[i])
    return promised


@kernel
def _regressors(point: Floats, work: Floats) -> None:
    """Fill in ln d, d^m, d^m cos and d^m sin.

    The last two are exp((m + i omega) ln d). A short series for its 256th root, squared eight
    times, is good to 1e-11 and vectorises, which the C library's exp, cos and sin do not.
    """
    tc = np.exp(point[0])
    for age in range(work.shape[1]):
        work[_LOG, age] = np.log(tc + age)
    m, omega = point[1] / 2**_SQUARINGS, point[2] / 2**_SQUARINGS
    for age in range(work.shape[1]):
        x, y = m * work[_LOG, age], omega * work[_LOG, age]
        size, cosine, sine = 1.0, 1.0, 1.0
        for term in range(_TERMS // 2, 0, -1):
            size = 1.0 + size * (x * (1.0 / term))
            cosine = 1.0 - cosine * (y * y * (1.0 / ((2 * term - 1) * 2 * term)))
            sine = 1.0 - sine * (y * y * (1.0 / ((2 * term + 1) * 2 * term)))
        sine *= y
        for _ in range(_SQUARINGS):
            size, cosine, sine = size * size, cosine * cosine - sine * sine, 2.0 * sine * cosine
        work[_RAW, age], work[_RAW + 1, age], work[_RAW + 2, age] = size, size * cosine, size * sine


@summing_kernel
def _project(y: Floats, point: Floats, work: Floats, small: Floats, linear: Floats) -> float:
    """Solve for A, B, C1, C2 by Gram-Schmidt, and return the sum of squared errors."""
    _regressors(point, work)
    bars = y.size
    for column in range(3):
        total = 0.0
        for age in range(bars):
            total += work[_RAW + column, age]
        small[6, column] = mean = total / bars
        for age in range(bars):
            work[_BASIS + column, age] = work[_RAW + column, age] - mean
    _copy(y, work[_RESIDUAL])
    # The residual follows the three regressors, so it is orthogonalised as a fourth column.
    for column in range(3):
        scale = 1.0 / np.sqrt(_dot(work, _BASIS + column, _BASIS + column))
        for age in range(bars):
            work[_BASIS + column, age] *= scale
        small[column, column] = scale
        for later in range(column + 1, 4):
            small[column, later] = along = _dot(work, _BASIS + column, _BASIS + later)
            for age in range(bars):
                work[_BASIS + later, age] -= along * work[_BASIS + column, age]
    linear[0] = 0.0
    for column in range(2, -1, -1):
        rest = small[column, 3]
        for later in range(column + 1, 3):
            rest -= small[column, later] * linear[1 + later]
        linear[1 + column] = rest * small[column, column]
        linear[0] -= linear[1 + column] * small[6, column]
    return _dot(work, _RESIDUAL, _RESIDUAL)


@summing_kernel
def _linearise(point: Floats, work: Floats, linear: Floats, normal: Floats, along: Floats) -> None:
    """Fill ``normal`` with the Gauss-Newton equations of the last projection (Kaufman's form)."""
    tc, m, omega = np.exp(point[0]), point[1], point[2]
    b, c1, c2 = linear[1], linear[2], linear[3]
    bars = work.shape[1]
    for age in range(bars):
        cosine, sine = work[_RAW + 1, age], work[_RAW + 2, age]
        curve = b * work[_RAW, age] + c1 * cosine + c2 * sine
        turn = c2 * cosine - c1 * sine
        work[_SLOPES, age] = (m * curve + omega * turn) * tc / (tc + np.float64(np.int32(age)))
        work[_SLOPES + 1, age] = work[_LOG, age] * curve
        work[_SLOPES + 2, age] = work[_LOG, age] * turn
    for i in range(3):
        total = 0.0
        for age in range(bars):
            total += work[_SLOPES + i, age]
        along[i, 3] = total / np.sqrt(bars)
        for column in range(3):
            along[i, column] = _dot(work, _SLOPES + i, _BASIS + column)
        normal[i, 3] = _dot(work, _SLOPES + i, _RESIDUAL)
        for j in range(i + 1):
            entry = _dot(work, _SLOPES + i, _SLOPES + j)
            for column in range(4):
                entry -= along[i, column] * along[j, column]
            normal[i, j] = normal[j, i] = entry


@summing_kernel
def _dot(work: Floats, first: int, second: int) -> float:
    total = 0.0
    for age in range(work.shape[1]):
        total += work[np.uint64(first), age] * work[np.uint64(second), age]
    return total


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for position in range(source.size):
        target[position] = source[position]
