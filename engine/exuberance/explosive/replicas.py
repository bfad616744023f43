"""Bubble-free replicas of a series, one recipe for each kind of inference."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from exuberance.arrays import Floats, kernel

Draw: TypeAlias = Callable[[np.random.Generator, int], Floats]
"""Given a generator and a count, returns that many rows of bubble-free differences."""


def monte_carlo(steps: Floats) -> Draw:
    """Gaussian random walks: exact only if the differences are independent and equally volatile."""
    return lambda rng, count: rng.standard_normal((count, steps.size))


def sieve_wild(steps: Floats) -> Draw:
    """Flip the signs of the differences' AR residuals, then filter them back through the AR.

    The replicas keep the series' serial correlation, and its volatility date by date.
    """
    coefficients = autoregression(steps)
    residuals = np.convolve(steps, np.r_[1.0, -coefficients])[: steps.size]
    return lambda rng, count: _recolour(flip_signs(residuals, rng, count), coefficients)


RECIPES: dict[str, Callable[[Floats], Draw]] = {
    "sieve-wild": sieve_wild,
    "monte-carlo": monte_carlo,
}


def flip_signs(values: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Return ``count`` copies of ``values``, each entry with a random sign."""
    signs = rng.integers(0, 2, (count, values.size), dtype=np.int8) * 2 - 1
    return np.asarray(signs * values)


def autoregression(steps: Floats) -> Floats:
    """Return the Yule-Walker AR coefficients of ``steps``, with the order chosen by BIC from 0.

    Least squares would not do. During a strong bubble the differences are explosive too, and so
    would be its AR and every replica: the test would miss exactly the clearest bubbles.
    """
    size = steps.size
    longest = min(int(8 * (size / 100) ** 0.25), size // 5)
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


@kernel
def _recolour(shocks: Floats, coefficients: Floats) -> Floats:
    for row in range(shocks.shape[0]):
        for bar in range(shocks.shape[1]):
            for lag in range(min(coefficients.size, bar)):
                shocks[row, bar] += coefficients[lag] * shocks[row, bar - lag - 1]
    return shocks
