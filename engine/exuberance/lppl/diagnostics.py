"""What filters ask about a fit beyond its parameters. Each reads the last `basis.project`."""

import numpy as np

from exuberance.arrays import Floats, kernel, summing_kernel
from exuberance.lppl.basis import RAW, RESIDUAL, TREND, Space, dot


@kernel
def condition_number(space: Space) -> float:
    """Return that of the regressors, each scaled to unit length, in the Frobenius norm."""
    rows, factor = space.rows, space.factor
    columns = 5 if rows[TREND, 0] != 0 else 4
    # The trace of the inverse Gram matrix, a column of the inverse triangular factor at a time.
    trace = columns - 3.0
    for column in range(3):
        h = factor[2, 2] if column == 2 else 0.0
        g = factor[1, 1] * ((column == 1) - factor[1, 2] * h)
        f = factor[0, 0] * ((column == 0) - factor[0, 1] * g - factor[0, 2] * h)
        trace += rows.shape[1] * (factor[3, 0] * f + factor[3, 1] * g + factor[3, 2] * h) ** 2
        trace += (factor[4, 0] * f + factor[4, 1] * g + factor[4, 2] * h) ** 2
        trace += f * f * dot(rows, RAW, RAW) + g * g * dot(rows, RAW + 1, RAW + 1)
        trace += h * h * dot(rows, RAW + 2, RAW + 2)
    return float(np.sqrt(columns * trace))


@kernel
def largest_residual(rows: Floats, sign: float) -> float:
    largest = 0.0
    for age in range(rows.shape[1]):
        largest = max(largest, sign * rows[RESIDUAL, age])
    return largest


@summing_kernel
def lomb_pvalue(space: Space) -> float:
    """Return the chance that noise gives so high a Lomb peak as the fit's oscillation does.

    The periodogram is that of (y - A - B d^m) / d^m against ln d, at the fitted omega, with as many
    independent frequencies as bars.
    """
    rows, c1, c2, bars = space.rows, space.linear[2], space.linear[3], space.rows.shape[1]
    sum_r = sum_c = sum_s = rr = rc = rs = cc = cs = 0.0
    for age in range(bars):
        inverse = 1.0 / rows[RAW, age]
        cosine, sine = rows[RAW + 1, age] * inverse, rows[RAW + 2, age] * inverse
        r = c1 * cosine + c2 * sine + rows[RESIDUAL, age] * inverse
        sum_r, sum_c, sum_s = sum_r + r, sum_c + cosine, sum_s + sine
        rr, rc, rs = rr + r * r, rc + r * cosine, rs + r * sine
        cc, cs = cc + cosine * cosine, cs + cosine * sine
    mean, ss = sum_r / bars, bars - cc
    rc, rs, variance = rc - mean * sum_c, rs - mean * sum_s, (rr - mean * sum_r) / (bars - 1)
    power = (ss * rc * rc - 2 * cs * rc * rs + cc * rs * rs) / (cc * ss - cs * cs) / (2 * variance)
    return float(-np.expm1(bars * np.log1p(-np.exp(-power))))


@summing_kernel
def residual_unit_root(rows: Floats) -> float:
    """Return the Dickey-Fuller t-ratio of the residuals, with a constant and no lags."""
    count = rows.shape[1] - 1
    sum_x = xx = xd = dd = 0.0
    for age in range(count):
        x = rows[RESIDUAL, age + 1]
        d = rows[RESIDUAL, age] - x
        sum_x, xx, xd, dd = sum_x + x, xx + x * x, xd + x * d, dd + d * d
    sum_d = rows[RESIDUAL, 0] - rows[RESIDUAL, count]
    xx, xd, dd = xx - sum_x**2 / count, xd - sum_x * sum_d / count, dd - sum_d**2 / count
    return float(xd * np.sqrt((count - 2) / (xx * dd - xd * xd)))
