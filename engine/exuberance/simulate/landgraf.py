"""The processes of Landgraf (2015), section 3."""

from typing import Annotated

import numpy as np

from exuberance.arrays import Floats
from exuberance.simulate import recursions
from exuberance.simulate.parameters import Parameter
from exuberance.simulate.path import SimulatedPath
from exuberance.simulate.recursions import autoregress
from exuberance.simulate.registry import Bars, simulator

Start = Annotated[float, Parameter("Starting value", -1_000_000, 1_000_000)]
DividendSpread = Annotated[float, Parameter("Standard deviation of dividend shocks", 0.001, 100)]

_RATE = 0.05
# The square root of the variance in the paper's text. Its tables take that variance for this.
_DIVIDEND_SPREAD = 0.3967


@simulator("Random walk with drift", "Landgraf (2015), section 3.1", without_bubble={})
def drifting_walk(
    bars: Bars = 200,
    *,
    drift: Annotated[float, Parameter("Drift, in standard deviations", -10, 10)] = 0.1,
    start: Start = 0.0,
    seed: int = 0,
) -> SimulatedPath:
    """A Gaussian random walk with a steady drift and no bubble."""
    return SimulatedPath(start + (drift + _stream(seed).standard_normal(bars)).cumsum())


@simulator("Fixed explosive root", "Landgraf (2015), section 3.2", without_bubble={"root": 1.0})
def explosive_root(
    bars: Bars = 200,
    *,
    root: Annotated[float, Parameter("Root after the break", 1, 1.5)] = 1.03,
    onset: Annotated[float, Parameter("Break, as a share of the sample", 0, 0.95)] = 0.7,
    start: Start = 15.0,
    seed: int = 0,
) -> SimulatedPath:
    """A random walk that turns explosive at a fixed date, and stays so."""
    first = int(onset * bars + 1e-9)
    roots = np.where(np.arange(bars) >= first, root, 1.0)
    values = autoregress(start, roots, _stream(seed).standard_normal(bars))
    return SimulatedPath(values, ((first, bars - 1),) if root > 1 else ())


@simulator(
    "Randomly starting bubble", "Landgraf (2015), section 3.3", without_bubble={"initial": 0.0}
)
def random_bubble(
    bars: Bars = 100,
    *,
    initial: Annotated[float, Parameter("The bubble's size until it starts", 0, 100)] = 2.0,
    chance: Annotated[float, Parameter("Chance of starting at each bar", 0.001, 1)] = 0.02,
    dividend_spread: DividendSpread = _DIVIDEND_SPREAD,
    seed: int = 0,
) -> SimulatedPath:
    """A fundamental price, and a bubble that starts at a random date and then grows 5% a bar."""
    rng = _stream(seed)
    fundamental = _fundamental(rng, bars, 0.0375, dividend_spread)
    first = int(rng.geometric(chance)) - 1
    age = np.arange(bars) - first
    bubble = initial * np.where(age >= 0, (1 + _RATE / chance) * (1 + _RATE) ** age, 1)
    started = initial > 0 and first < bars
    return SimulatedPath(fundamental + bubble, ((first, bars - 1),) if started else ())


@simulator("Evans bubble", "Landgraf (2015), section 3.4", without_bubble={"weight": 0.0})
def evans_bubble(
    bars: Bars = 200,
    *,
    survival: Annotated[float, Parameter("Chance that a large bubble lasts a bar", 0.01, 1)] = 0.5,
    weight: Annotated[float, Parameter("The bubble's weight in the price", 0, 1000)] = 20.0,
    dividend_spread: DividendSpread = _DIVIDEND_SPREAD,
    seed: int = 0,
) -> SimulatedPath:
    """A fundamental price, and a bubble that grows, collapses and grows again.

    The true dates are the spells above the threshold from which it grows faster and may collapse.
    """
    rng = _stream(seed)
    fundamental = _fundamental(rng, bars, 0.0373, dividend_spread)
    bubble, spans = recursions.evans(rng, bars, _RATE, survival, noisy_when_large=True)
    return SimulatedPath(fundamental + weight * bubble, (spans or None) if weight else ())


@simulator(
    "Near-explosive random coefficient",
    "Landgraf (2015), section 3.5",
    without_bubble={"phi": 0.0, "spread": 0.0},
)
def random_coefficient(
    bars: Bars = 200,
    *,
    phi: Annotated[float, Parameter("Centre of the log root, phi", -5, 5)] = 0.5,
    spread: Annotated[float, Parameter("Spread of the log root, lambda", 0, 5)] = 0.5,
    alpha: Annotated[float, Parameter("Rate at which the root nears one", 0.01, 0.99)] = 0.5,
    seed: int = 0,
) -> SimulatedPath:
    """An autoregression from 10 whose root is drawn afresh at each bar, near one.

    It makes bubbles if ``phi + spread ** 2`` is positive.
    """
    draws, shocks = _stream(seed).standard_normal((2, bars - 1))
    roots = np.exp((phi + spread * bars ** (alpha / 2) * draws) / bars**alpha)
    values = np.r_[10.0, autoregress(10.0, roots, shocks)]
    if phi + spread**2 <= 0:
        return SimulatedPath(values)
    return SimulatedPath(values, None if spread else ((1, bars - 1),))


@simulator("Noncausal Cauchy autoregression", "Landgraf (2015), section 3.6", without_bubble=None)
def noncausal_cauchy(
    bars: Bars = 200,
    *,
    rho: Annotated[float, Parameter("Weight of the next value", 0.01, 0.99)] = 0.7,
    seed: int = 0,
) -> SimulatedPath:
    """A stationary series that climbs towards each large future shock, and then drops.

    It is built backwards from a last value of 50.
    """
    earlier = autoregress(50.0, np.full(bars - 1, rho), _stream(seed).standard_cauchy(bars - 1))
    return SimulatedPath(np.r_[earlier[::-1], 50.0], None)


def _stream(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 5])


def _fundamental(rng: np.random.Generator, bars: int, drift: float, spread: float) -> Floats:
    """The present value of dividends that follow a random walk (equations 14 and 15)."""
    dividends = 1.3 + (drift + spread * rng.standard_normal(bars)).cumsum()
    return np.asarray((1 + _RATE) / _RATE**2 * drift + dividends / _RATE)
