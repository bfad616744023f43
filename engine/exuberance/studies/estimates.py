"""Simulated quantities with their Monte Carlo standard errors. Missing outcomes are left out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exuberance.arrays import Floats


class Estimate(NamedTuple):
    value: float
    error: float


UNKNOWN = Estimate(math.nan, math.nan)


def rate(outcomes: ArrayLike) -> Estimate:
    """Return the share of true outcomes.

    Its error is taken with two more of each kind (Agresti and Coull), so that a rate of 0 or 1
    from a few trials does not look certain.
    """
    known = _known(outcomes)
    if not known.size:
        return UNKNOWN
    softened = (known.sum() + 2) / (known.size + 4)
    return Estimate(float(known.mean()), math.sqrt(softened * (1 - softened) / known.size))


def mean(values: ArrayLike) -> Estimate:
    known = _known(values)
    if known.size < 2:
        return Estimate(float(known[0]), math.nan) if known.size else UNKNOWN
    return Estimate(float(known.mean()), float(known.std(ddof=1)) / math.sqrt(known.size))


def quantile(values: ArrayLike, share: float) -> Estimate:
    """Return a quantile, with a sixth of the span of the ranks within three standard errors.

    So wide a span steadies the error, and allows for values that come in clusters.
    """
    known = _known(values)
    if not known.size:
        return UNKNOWN
    reach = 3 * math.sqrt(share * (1 - share) / known.size)
    low, value, high = np.quantile(known, np.clip([share - reach, share, share + reach], 0, 1))
    return Estimate(float(value), float(high - low) / 6 if known.size > 1 else math.nan)


def _known(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    return np.asarray(numbers[~np.isnan(numbers)])
