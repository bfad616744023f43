"""The eleven processes of Bertelsen (2019), section 5. All give prices, not their logs."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.simulate import recursions
from exuberance.simulate.parameters import Parameter
from exuberance.simulate.path import SimulatedPath, Span
from exuberance.simulate.recursions import BURN_IN, autoregress, garch
from exuberance.simulate.registry import Bars, simulator

Errors = Annotated[str, Parameter("Price changes", choices=("iid", "ar", "ma", "garch"))]
Positive = Annotated[bool, Parameter("Redraw a path that reaches zero, as the paper does")]
Strength = Annotated[float, Parameter("Strength, c in the root 1 + c / bars^0.8", 0, 10)]
Weight = Annotated[float, Parameter("The bubble's weight in the price", 0, 1000)]

NUMBERED: dict[int, tuple[str, dict[str, Any]]] = {
    1: ("random_walk", {"errors": "iid"}),
    2: ("random_walk", {"errors": "ar"}),
    3: ("random_walk", {"errors": "ma"}),
    4: ("random_walk", {"errors": "garch"}),
    5: ("collapsing_bubbles", {}),
    6: ("one_bubble", {"errors": "iid"}),
    7: ("one_bubble", {"errors": "ar"}),
    8: ("one_bubble", {"errors": "ma"}),
    9: ("lppl_bubble", {"gamma": 0.0}),
    10: ("lppl_bubble", {"gamma": 0.01}),
    11: ("two_bubbles", {}),
}
"""The process and the parameters behind each number of the paper's Table 1."""

_START, _SPREAD = 100.0, 6.79
_MOST_REDRAWS = 2000


@simulator("Random walk", "Bertelsen (2019), processes 1 to 4", without_bubble={})
def random_walk(
    bars: Bars = 200, *, errors: Errors = "iid", positive: Positive = False, seed: int = 0
) -> SimulatedPath:
    """A walk with no bubble, whose changes are independent, AR(1), MA(3) or GARCH."""
    rng = np.random.default_rng([seed, 1])
    return SimulatedPath(_drawn(lambda: _walk(rng, bars, errors), positive))


@simulator(
    "Partially collapsing bubbles", "Bertelsen (2019), process 5", without_bubble={"weight": 0.0}
)
def collapsing_bubbles(
    bars: Bars = 200,
    *,
    survival: Annotated[float, Parameter("Chance that a large bubble lasts a bar", 0.01, 1)] = 0.85,
    weight: Weight = 20.0,
    positive: Positive = False,
    seed: int = 0,
) -> SimulatedPath:
    """Evans's bubble, with the parameters of Phillips, Shi and Yu.

    The true dates are the spells above the threshold from which it grows faster and may collapse.
    """
    rng, drift, discount = np.random.default_rng([seed, 6]), 0.0024, 0.985
    bubble, spans = recursions.evans(rng, bars, 1 / discount - 1, survival, noisy_when_large=False)

    def prices() -> Floats:
        dividends = 1 + (drift + 0.0316 * rng.standard_normal(bars)).cumsum()
        fundamental = discount / (1 - discount) * (drift / (1 - discount) + dividends)
        return np.asarray(fundamental + weight * bubble)

    return SimulatedPath(_drawn(prices, positive), (spans or None) if weight else ())


@simulator(
    "Walk with one bubble", "Bertelsen (2019), processes 6 to 8", without_bubble={"strength": 0.0}
)
def one_bubble(
    bars: Bars = 200,
    *,
    errors: Errors = "iid",
    strength: Strength = 1.0,
    positive: Positive = False,
    seed: int = 0,
) -> SimulatedPath:
    """A walk that is explosive from 30% to 75% of the sample, and then falls back at once."""
    return _explosive(bars, [(0.3, 0.75)], errors, strength, positive, seed)


@simulator(
    "Walk with two bubbles", "Bertelsen (2019), process 11", without_bubble={"strength": 0.0}
)
def two_bubbles(
    bars: Bars = 200, *, strength: Strength = 1.0, positive: Positive = False, seed: int = 0
) -> SimulatedPath:
    """A walk that is explosive from 10% to 40% of the sample, and from 60% to 90%."""
    return _explosive(bars, [(0.1, 0.4), (0.6, 0.9)], "iid", strength, positive, seed)


@simulator(
    "Walk with an LPPL bubble",
    "Bertelsen (2019), processes 9 and 10",
    without_bubble={"weight": 0.0},
)
def lppl_bubble(
    bars: Bars = 200,
    *,
    gamma: Annotated[float, Parameter("Required return a bar", 0, 0.1)] = 0.0,
    amplitude: Annotated[float, Parameter("Size of the oscillation, -C1 and -C2", 0, 1)] = 0.05,
    weight: Weight = 1.0,
    positive: Positive = False,
    seed: int = 0,
) -> SimulatedPath:
    """A walk, plus a log-periodic bubble from 30% to 75% of the sample.

    The critical time is the bar after the bubble's last. The paper's formula omits the logarithm
    inside the cosine and the sine; it is restored here. Its text gives an amplitude of 0.5, with
    which the bubble swings severalfold and is never dated; the fit in its Figure 2 has 0.05.
    """
    rng, (first, last) = np.random.default_rng([seed, 7]), _span(bars, 0.3, 0.75)
    inside, bubble = np.arange(first, last + 1), np.zeros(bars)
    distance = last + 1 - inside
    wave = amplitude * (np.cos(6 * np.log(distance)) + np.sin(6 * np.log(distance)))
    bubble[inside] = weight * np.exp(8.5 - distance**0.1 * (2 + wave) + gamma * (inside + 1))
    values = _drawn(lambda: _walk(rng, bars, "iid") + bubble, positive)
    return SimulatedPath(values, ((first, last),) if weight else ())


def _span(bars: int, start: float, end: float) -> Span:
    """The paper counts bars from 1."""
    return int(start * bars + 1e-9) - 1, int(end * bars + 1e-9) - 1


def _changes(rng: np.random.Generator, bars: int, errors: str, burn_in: int = BURN_IN) -> Floats:
    draws = rng.standard_normal(bars + burn_in)
    if errors == "garch":
        return garch(draws, 10, 0.3, 0.6)[burn_in:]
    if errors == "ar":
        draws = autoregress(0.0, np.full(draws.size, 0.8), draws)
    if errors == "ma":
        draws = np.convolve(draws, [1, 0.8, 0.8, 0.8])[: draws.size]
    return _SPREAD * draws[burn_in:]


def _walk(rng: np.random.Generator, bars: int, errors: str) -> Floats:
    return np.asarray(_START + (_changes(rng, bars, errors) + 1 / bars).cumsum())


def _explosive(
    bars: int,
    shares: list[tuple[float, float]],
    errors: str,
    strength: float,
    positive: bool,
    seed: int,
) -> SimulatedPath:
    rng = np.random.default_rng([seed, 2])
    spans = tuple(_span(bars, *pair) for pair in shares) if strength else ()
    roots = np.ones(bars)
    for first, last in spans:
        roots[first : last + 1] = 1 + strength * bars**-0.8

    def prices() -> Floats:
        shocks = _changes(rng, bars, errors, burn_in=1 if errors == "iid" else BURN_IN)
        values = autoregress(_START, roots, shocks)
        for first, last in spans:
            after = slice(last + 1, None)
            values[after] = autoregress(values[first], roots[after], shocks[after])
        return values

    return SimulatedPath(_drawn(prices, positive), spans)


def _drawn(prices: Callable[[], Floats], positive: bool) -> Floats:
    for _ in range(_MOST_REDRAWS):
        values = prices()
        if not (positive and values.min() <= 0):
            return values
    raise InputError(
        f"None of {_MOST_REDRAWS:,} paths stayed above zero. Use fewer bars, or turn positive off."
    )
