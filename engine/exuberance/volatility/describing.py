"""The descriptive table and the autoregression of Hafner (2018, section 2)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exuberance.arrays import Floats

LONGEST_ORDER = 10


def describe(returns: Floats, bars_per_year: float, total: float) -> dict[str, float]:
    """Return a row of Hafner's Table 2, in shares where he has percent.

    ``total`` is the logarithm of the last price over the first.
    """
    centred = returns - returns.mean()
    scores = centred / centred.std()
    return {
        "total_return": math.exp(total) if total < 700 else math.nan,
        "mean": float(returns.mean() * bars_per_year),
        "volatility": float(returns.std(ddof=1) * math.sqrt(bars_per_year)),
        "skewness": float(np.mean(scores**3)),
        "kurtosis": float(np.mean(scores**4)),
        "minimum": float(returns.min()),
        "maximum": float(returns.max()),
    }


def ar_residuals(returns: Floats, order: int) -> Floats:
    """Return the residuals of an AR with a constant. The first ``order`` returns have none."""
    rows = sliding_window_view(returns - returns.mean(), order + 1)
    regressors = np.column_stack([np.full(len(rows), returns.std()), rows[:, :-1]])
    return np.asarray(rows[:, -1] - regressors @ np.linalg.lstsq(regressors, rows[:, -1])[0])


def order_by_bic(returns: Floats) -> int:
    """Return the order p that minimises T log(residual variance) + p log(T).

    Each order's variance comes from all the rows that it can use, which gives the paper's orders.
    """
    size = returns.size
    orders = np.arange(min(LONGEST_ORDER, size // 10) + 1)
    variances = np.array([np.mean(ar_residuals(returns, order) ** 2) for order in orders.tolist()])
    floor = np.finfo(float).tiny
    return int(np.argmin(size * np.log(np.maximum(variances, floor)) + orders * np.log(size)))
