"""Long-run variance: a local linear regression of squared residuals on time."""

import math

import numpy as np

from exuberance.arrays import Floats

BANDWIDTHS = np.geomspace(0.05, 1, 27)


def local_linear(squares: Floats, bandwidth: float, left_out: int | None = None) -> Floats:
    """Return g(t/T)^2 of Hafner (2018, section 3) at every bar.

    With u = (s - t) / (T * bandwidth) and Epanechnikov weights w = 1 - u^2, let S_j be the sum
    over bars s of w u^j, and R_j that of w u^j squares[s]. The estimate is
    (S_2 R_0 - S_1 R_1) / (S_0 S_2 - S_1^2). Bars within ``left_out`` of t get no weight.

    Near the ends a line can fall below zero, so it is held above a quarter of the local mean.
    """
    from scipy.signal import fftconvolve

    reach = min(int(bandwidth * squares.size), squares.size - 1)
    distances = np.arange(reach, -reach - 1, -1)
    u = distances / (bandwidth * squares.size)
    weights = 1 - u**2
    if left_out is not None:
        weights[np.abs(distances) <= left_out] = 0
    s0, s1, s2 = (fftconvolve(np.ones(squares.size), weights * u**j, "same") for j in range(3))
    r0, r1 = (fftconvolve(squares, weights * u**j, "same") for j in range(2))
    # The second floor is for stretches in which the price stands still.
    floor = np.maximum(r0 / s0 / 4, 1e-6 * squares.mean())
    return np.asarray(np.maximum((s2 * r0 - s1 * r1) / (s0 * s2 - s1**2), floor))


def cross_validated(squares: Floats) -> float:
    """Return the bandwidth that best predicts each square from bars over sqrt(T) away.

    Leaving out only the bar itself would reward following volatility's clusters, which are the
    GARCH part's to explain, and on real prices picks the smallest bandwidth on offer.
    """
    gap = math.isqrt(squares.size)
    offered = BANDWIDTHS[BANDWIDTHS * squares.size > 2 * gap + 3]
    errors = [np.mean((squares - local_linear(squares, width, gap)) ** 2) for width in offered]
    return float(offered[np.argmin(errors)])
