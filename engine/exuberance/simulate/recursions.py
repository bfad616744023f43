"""The recursions that several processes share."""

import numpy as np

from exuberance.arrays import Floats, kernel
from exuberance.simulate.path import Span
from exuberance.spells import spells

BURN_IN = 100


@kernel
def autoregress(start: float, roots: Floats, shocks: Floats) -> Floats:
    """Return y[t] = roots[t] y[t-1] + shocks[t], where ``start`` comes before the first."""
    y = np.empty(shocks.size)
    for bar in range(shocks.size):
        start = y[bar] = roots[bar] * start + shocks[bar]
    return y


def garch(draws: Floats, omega: float, alpha: float, beta: float) -> Floats:
    """Return GARCH(1, 1) shocks from standardised ``draws``, starting at the long-run variance."""
    variance = omega / (1 - alpha - beta)
    later = autoregress(variance, alpha * draws**2 + beta, np.full(draws.size, float(omega)))
    return np.asarray(draws * np.sqrt(np.r_[variance, later[:-1]]))


def evans(
    rng: np.random.Generator, bars: int, rate: float, survival: float, noisy_when_large: bool
) -> tuple[Floats, tuple[Span, ...]]:
    """Return Evans's (1991) bubble, and the spells in which it is above its threshold of 1.

    Below that it grows at ``rate``. Above, it grows faster or, with chance 1 - ``survival``,
    falls back to 0.5.
    """
    noise = np.exp(0.05 * rng.standard_normal(bars) - 0.05**2 / 2)
    speeds = (rng.random(bars) < survival) / survival
    bubble = _evans(1 + rate, noise, speeds, noisy_when_large)
    return bubble, tuple(spells(bubble > 1))


@kernel
def _evans(growth: float, noise: Floats, speeds: Floats, noisy_when_large: bool) -> Floats:
    bubble, size = np.empty(noise.size), 0.5
    for bar in range(noise.size):
        if size <= 1:
            size *= growth * noise[bar]
        else:
            size = 0.5 + speeds[bar] * (growth * size - 0.5)
            size *= noise[bar] if noisy_when_large else 1.0
        bubble[bar] = size
    return bubble
