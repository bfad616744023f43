"""An exponential that loops can vectorise, as they cannot the C library's."""

import math

import numpy as np

from exuberance.arrays import inner_kernel

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_2 = math.log(2)
# Added to a whole number, this leaves it in the low bits as a biased exponent.
_EXPONENT_BIAS = 2.0**52 + 1023


@inner_kernel
def exp(x: float) -> float:
    """Return ``e**x`` to 13 digits, as ``2**k * e**rest``. ``x`` is held to within 700 of zero."""
    x = 700.0 if x > 700 else -700.0 if x < -700 else x
    k = np.rint(x * (1 / _LOG_2))
    rest, series = x - k * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    bits = np.float64(k + _EXPONENT_BIAS).view(np.int64)
    return float(series * np.int64(bits << 52).view(np.float64))
