"""The LPPL's regressors at one (tc, m, omega), and the least-squares fit of its linear part.

The model is y = A + d^m (B + C1 cos(omega ln d) + C2 sin(omega ln d)) - gamma age, where age counts
bars back from the window's end and d = tc + age (Filimonov and Sornette 2013; Bertelsen 2019). The
plain model has no gamma. A window arrives newest bar first, with its mean and any trend taken out.
"""

from typing import NamedTuple

import numpy as np

from exuberance.arrays import Floats, inner_kernel, kernel, summing_kernel

# Rows of `Space.rows`, each with a value for every bar of the window.
LOG, RAW, BASIS, RESIDUAL, SLOPES, TREND, _ROWS = 0, 1, 4, 7, 8, 11, 12

_TERMS, _SQUARINGS, _FIRST_TABULATED = 7, 8, 8


class Space(NamedTuple):
    """Room to work in, for windows of one length."""

    rows: Floats
    factor: Floats
    """Rows 0 to 2: the triangular factor, its diagonal inverted. Then means, and trend parts."""
    linear: Floats
    """A, B, C1, C2, and the coefficient on the unit trend."""
    logs: Floats
    """The logarithms of the whole numbers."""


def space_for(length: int, trend: Floats) -> Space:
    """``trend`` has unit length and zero mean, or is all zero for the plain model."""
    rows = np.zeros((_ROWS, length))
    rows[TREND] = trend
    logs = np.log(np.arange(2 * length + 2).clip(min=1))
    return Space(rows, np.zeros((5, 4)), np.zeros(5), logs)


@summing_kernel
def project(y: Floats, point: Floats, space: Space) -> float:
    """Solve for the linear parameters by Gram-Schmidt, and return the sum of squared errors."""
    rows, factor, linear = space.rows, space.factor, space.linear
    _logarithms(np.exp(point[0]), space.logs, rows)
    _powers(point[1], point[2], rows)
    for column in range(3):
        mean, along = total(rows, RAW + column) / y.size, dot(rows, RAW + column, TREND)
        factor[3, column], factor[4, column] = mean, along
        for age in range(y.size):
            rows[BASIS + column, age] = rows[RAW + column, age] - mean - along * rows[TREND, age]
    for age in range(y.size):
        rows[RESIDUAL, age] = y[age]
    # The residual follows the three regressors, so it is orthogonalised as a fourth column.
    for column in range(3):
        factor[column, column] = scale = 1.0 / np.sqrt(dot(rows, BASIS + column, BASIS + column))
        for age in range(y.size):
            rows[BASIS + column, age] *= scale
        for later in range(column + 1, 4):
            factor[column, later] = along = dot(rows, BASIS + column, BASIS + later)
            for age in range(y.size):
                rows[BASIS + later, age] -= along * rows[BASIS + column, age]
    linear[0] = linear[4] = 0.0
    for column in range(2, -1, -1):
        rest = factor[column, 3]
        for later in range(column + 1, 3):
            rest -= factor[column, later] * linear[1 + later]
        linear[1 + column] = rest * factor[column, column]
        linear[0] -= linear[1 + column] * factor[3, column]
        linear[4] -= linear[1 + column] * factor[4, column]
    return dot(rows, RESIDUAL, RESIDUAL)


@inner_kernel
def _logarithms(tc: float, logs: Floats, rows: Floats) -> None:
    """Fill in ln d: that of the nearest whole number, plus a short series, which vectorises."""
    whole = int(tc + 0.5)
    rest, first = tc - whole, min(max(_FIRST_TABULATED - whole, 0), rows.shape[1])
    for age in range(first):
        rows[LOG, age] = np.log(tc + age)
    for later in range(rows.shape[1] - first):
        nearest = whole + first + later
        u = rest / (2.0 * np.float64(np.int32(nearest)) + rest)
        series = u * (2.0 + u * u * (2 / 3 + u * u * (2 / 5 + u * u * (2 / 7))))
        rows[LOG, np.uint64(first + later)] = logs[np.uint64(nearest)] + series


@kernel
def _powers(m: float, omega: float, rows: Floats) -> None:
    """Fill in d^m, d^m cos and d^m sin.

    The last two are exp((m + i omega) ln d). A short series for its 256th root, squared eight
    times, is good to 1e-10 and vectorises, which the C library's exp, cos and sin do not.
    """
    for age in range(rows.shape[1]):
        x, y = m / 2**_SQUARINGS * rows[LOG, age], omega / 2**_SQUARINGS * rows[LOG, age]
        size, cosine, sine = 1.0, 1.0, 1.0
        for term in range(_TERMS, 0, -1):
            size = 1.0 + size * (x * (1.0 / term))
            cosine = 1.0 - cosine * (y * y * (1.0 / ((2 * term - 1) * 2 * term)))
            sine = 1.0 - sine * (y * y * (1.0 / ((2 * term + 1) * 2 * term)))
        sine *= y
        for _ in range(_SQUARINGS):
            size, cosine, sine = size * size, cosine * cosine - sine * sine, 2.0 * sine * cosine
        rows[RAW, age], rows[RAW + 1, age], rows[RAW + 2, age] = size, size * cosine, size * sine


@summing_kernel
def dot(rows: Floats, first: int, second: int) -> float:
    product = 0.0
    for age in range(rows.shape[1]):
        product += rows[np.uint64(first), age] * rows[np.uint64(second), age]
    return product


@summing_kernel
def total(rows: Floats, row: int) -> float:
    running = 0.0
    for age in range(rows.shape[1]):
        running += rows[np.uint64(row), age]
    return running
