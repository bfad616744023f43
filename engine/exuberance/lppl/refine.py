"""Refining grid points into least-squares fits.

The linear parameters are projected out, and damped Gauss-Newton steps move (log tc, m, omega)
inside the search box.
"""

import numpy as np

from exuberance.arrays import Floats, kernel, summing_kernel
from exuberance.lppl import diagnostics
from exuberance.lppl.basis import (
    BASIS,
    LOG,
    RAW,
    RESIDUAL,
    SLOPES,
    TREND,
    Space,
    dot,
    project,
    total,
)

REFINED = (
    *("tc", "m", "omega", "a", "b", "c1", "c2", "gamma", "sse", "on_edge"),
    *("condition", "lomb_pvalue", "unit_root", "above", "below"),
)
"""``gamma`` is on the unit trend; ``above`` and ``below`` are the largest residuals each way."""

_MAX_STEPS = 60
# In log tc: a near critical time, up to 8 bars, is also tried at half and at twice its value.
_HOP, _NEAR = np.log(2), np.log(8)


@kernel
def refine(
    windows: Floats, starts: Floats, box: Floats, space: Space, tolerance: float, hope: float
) -> Floats:
    """Return the `REFINED` numbers of the best fit from each window's starts, best start first.

    ``box`` holds the lower and the upper bounds. A descent ends once a step promises less than
    ``tolerance`` of the error, or once ``hope`` times its promise would not beat an earlier one.
    """
    fits = np.full((windows.shape[0], len(REFINED)), np.nan)
    point, best, scratch = np.empty(3), np.empty(3), np.empty((10, 5))
    for window in range(windows.shape[0]):
        y, lowest = windows[window], np.inf
        for start in range(starts.shape[1] + 2):
            if start < starts.shape[1]:
                _copy(starts[window, start], point)
            else:
                # Just before tc, the last few bars make minima that lie closer than the grid's.
                _copy(best, point)
                point[0] += _HOP if start == starts.shape[1] else -_HOP
                if lowest == np.inf or not box[0, 0] < point[0] < min(_NEAR, box[1, 0]):
                    continue
            if not np.isnan(point[0]):
                sse = _descend(y, point, box, space, scratch, tolerance, hope, lowest)
                if sse < lowest:
                    lowest = sse
                    _copy(point, best)
        if lowest < np.inf:
            _report(y, best, box, space, fits[window])
    return fits


@kernel
def _report(y: Floats, point: Floats, box: Floats, space: Space, fit: Floats) -> None:
    fit[8], fit[9] = project(y, point, space), 0.0
    _copy(space.linear, fit[3:])
    for axis in range(3):
        fit[axis] = np.exp(point[axis]) if axis == 0 else point[axis]
        if min(point[axis] - box[0, axis], box[1, axis] - point[axis]) < 1e-6:
            fit[9] = 1.0
    fit[10], fit[11] = diagnostics.condition_number(space), diagnostics.lomb_pvalue(space)
    fit[12] = diagnostics.residual_unit_root(space.rows)
    fit[13] = diagnostics.largest_residual(space.rows, 1.0)
    fit[14] = diagnostics.largest_residual(space.rows, -1.0)


@kernel
def _descend(
    y: Floats,
    point: Floats,
    box: Floats,
    space: Space,
    scratch: Floats,
    tolerance: float,
    hope: float,
    to_beat: float,
) -> float:
    """Move ``point`` to the nearest minimum in the box, and return its sum of squared errors."""
    normal, system, along, trial = scratch[:3], scratch[3:6], scratch[6:9], scratch[9, :3]
    sse, damping = project(y, point, space), 1e-3
    _linearise(point, space, normal, along)
    for _ in range(_MAX_STEPS):
        promised = _step(point, normal, damping, box, system, trial)
        if not promised > tolerance * sse or sse - hope * promised > to_beat:
            break
        trial_sse = project(y, trial, space)
        if trial_sse < sse:
            sse, damping = trial_sse, damping / 4
            _copy(trial, point)
            _linearise(point, space, normal, along)
        else:
            damping = max(damping * 8, 0.05)
    return sse


@kernel
def _step(
    point: Floats, normal: Floats, damping: float, box: Floats, system: Floats, trial: Floats
) -> float:
    """Put the damped step's end into ``trial``, and return the fall in error that it promises.

    A coordinate that would leave the box is held at its wall, and the others are solved for again.
    """
    held = 0
    for _ in range(3):
        _solve(point, normal, damping, held, system, trial)
        worst, soonest = -1, 1.0
        for i in range(3):
            wall = min(max(trial[i], box[0, i]), box[1, i])
            if wall != trial[i] and (wall - point[i]) / (trial[i] - point[i]) < soonest:
                worst, soonest = i, (wall - point[i]) / (trial[i] - point[i])
        if worst < 0:
            break
        trial[worst], held = min(max(trial[worst], box[0, worst]), box[1, worst]), held | 1 << worst
    promised = 0.0
    for i in range(3):
        trial[i] = min(max(trial[i], box[0, i]), box[1, i])
    for i in range(3):
        promised += 2 * (trial[i] - point[i]) * normal[i, 3]
        for j in range(3):
            promised -= (trial[i] - point[i]) * normal[i, j] * (trial[j] - point[j])
    return abs(promised)


@kernel
def _solve(
    point: Floats, normal: Floats, damping: float, held: int, system: Floats, trial: Floats
) -> None:
    """Solve the damped equations for the coordinates whose bit in ``held`` is not set."""
    for i in range(3):
        fixed = held >> i & 1
        for j in range(4):
            system[i, j] = 0.0 if fixed else normal[i, j]
        # The floor keeps the system solvable when omega has no effect, as in a pure power law.
        system[i, i] = normal[i, i] * (1 + damping) + 1e-14 * normal[1, 1] + 1e-300
        if fixed:
            system[i, i], system[i, 3] = 1.0, trial[i] - point[i]
    for i in range(3):
        for other in range(3):
            if other != i:
                factor = system[other, i] / system[i, i]
                for j in range(4):
                    system[other, j] -= factor * system[i, j]
    for i in range(3):
        if not held >> i & 1:
            trial[i] = point[i] + system[i, 3] / system[i, i]


@summing_kernel
def _linearise(point: Floats, space: Space, normal: Floats, along: Floats) -> None:
    """Fill ``normal`` with the Gauss-Newton equations of the last projection (Kaufman's form)."""
    rows, tc, m, omega = space.rows, np.exp(point[0]), point[1], point[2]
    b, c1, c2 = space.linear[1], space.linear[2], space.linear[3]
    for age in range(rows.shape[1]):
        cosine, sine = rows[RAW + 1, age], rows[RAW + 2, age]
        curve, turn = b * rows[RAW, age] + c1 * cosine + c2 * sine, c2 * cosine - c1 * sine
        rows[SLOPES, age] = (m * curve + omega * turn) * tc / (tc + np.float64(np.int32(age)))
        rows[SLOPES + 1, age], rows[SLOPES + 2, age] = rows[LOG, age] * curve, rows[LOG, age] * turn
    for i in range(3):
        for column in range(3):
            along[i, column] = dot(rows, SLOPES + i, BASIS + column)
        along[i, 3] = total(rows, SLOPES + i) / np.sqrt(rows.shape[1])
        along[i, 4] = dot(rows, SLOPES + i, TREND)
        normal[i, 3] = dot(rows, SLOPES + i, RESIDUAL)
        for j in range(i + 1):
            entry = dot(rows, SLOPES + i, SLOPES + j)
            for column in range(5):
                entry -= along[i, column] * along[j, column]
            normal[i, j] = normal[j, i] = entry


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for position in range(source.size):
        target[position] = source[position]
