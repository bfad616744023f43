"""Autoregressions: choosing the ADF lags, and the sieves behind the bootstraps."""

from typing import Literal

import numpy as np

from exuberance.arrays import Floats

Criterion = Literal["bic", "aic"]


def longest_lag(steps: int) -> int:
    """Bertelsen's bound, held to a fifth of a short sample."""
    return min(int(8 * (steps / 100) ** 0.25), steps // 5)


def choose_lags(y: Floats, criterion: Criterion, fewest: int = 0) -> int:
    """Return the lags that the criterion prefers in the ADF regression on the whole sample.

    All orders are fitted to the same rows, by one QR factorisation.
    """
    longest = max(longest_lag(y.size - 1), fewest)
    table = _adf_table(y, longest)
    last_column = np.asarray(np.linalg.qr(table, mode="r"))[:, -1]
    rss = (last_column[::-1] ** 2).cumsum()[::-1][2:]
    penalty = np.log(len(table)) if criterion == "bic" else 2.0
    scores = len(table) * np.log(np.maximum(rss, 1e-300)) + penalty * np.arange(rss.size)
    return fewest + int(scores[fewest:].argmin())


def adf_sieve(y: Floats) -> tuple[Floats, Floats]:
    """Return the centred residuals and the lag coefficients of the ADF regression, order by BIC.

    This is the sieve of Pedersen and Schütte (Bertelsen 2019, appendix A). If its autoregression
    is explosive, as the replicas would be, `yule_walker_sieve` takes its place.
    """
    lags = choose_lags(y, "bic", fewest=1)
    table = _adf_table(y, lags)
    fitted = np.linalg.lstsq(table[:, :-1], table[:, -1])[0].astype(np.float64)
    residuals, coefficients = table[:, -1] - table[:, :-1] @ fitted, fitted[2:]
    if np.abs(np.roots(np.r_[1.0, -coefficients])).max(initial=0) >= 1:
        residuals, coefficients = yule_walker_sieve(y)
    # The first steps have no residual; as residuals are only drawn from, any others will do.
    residuals = np.resize(residuals, y.size - 1)
    return residuals - residuals.mean(), coefficients


def yule_walker_sieve(y: Floats) -> tuple[Floats, Floats]:
    """Return the residuals and coefficients of an autoregression of the differences.

    Least squares would not do. During a strong bubble the differences are explosive too, and so
    would be its autoregression and every replica: the test would miss the clearest bubbles.
    """
    steps = np.diff(y)
    coefficients = yule_walker(steps)
    if coefficients.size:
        # Yule-Walker falls short of the persistence by about (1 + 4 phi) / n. Adding back half of
        # that centres the test's size between autoregressive and moving-average differences.
        persistence = coefficients.sum()
        shortfall = max(1 + 4 * persistence, 0) / steps.size
        coefficients[0] += min(shortfall, 1 - persistence) / 2
    return np.convolve(steps, np.r_[1.0, -coefficients])[: steps.size], coefficients


def yule_walker(steps: Floats) -> Floats:
    """Return the Yule-Walker AR coefficients of ``steps``, with the order chosen by BIC from 0."""
    size, longest = steps.size, longest_lag(steps.size)
    centred = steps - steps.mean()
    covariances = np.array([(centred[k:] * centred[: size - k]).sum() for k in range(longest + 1)])
    # The Levinson-Durbin recursion gives every order in turn.
    coefficients = best = np.zeros(0)
    variance, lowest = covariances[0], size * np.log(covariances[0])
    for order in range(1, longest + 1):
        partial = (covariances[order] - coefficients @ covariances[order - 1 : 0 : -1]) / variance
        coefficients = np.r_[coefficients - partial * coefficients[::-1], partial]
        variance *= 1 - partial**2
        bic = size * np.log(variance) + order * np.log(size)
        if bic < lowest:
            best, lowest = coefficients, bic
    return best


def _adf_table(y: Floats, lags: int) -> Floats:
    """Columns: constant, level, the lagged differences in order, and last the response."""
    steps = np.diff(y)
    lagged = [steps[lags - lag : steps.size - lag] for lag in range(1, lags + 1)]
    level = y[lags:-1] - y[lags:-1].mean()
    return np.column_stack([np.ones(level.size), level, *lagged, steps[lags:]])
