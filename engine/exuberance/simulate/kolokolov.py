"""The trading day of Kolokolov (2023), section 3: stochastic volatility driven by jumps."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats, kernel
from exuberance.errors import InputError

MOST_TICKS = 10_000_000

_DAYS_A_YEAR = 252
_REVERSION, _MEAN_VARIANCE, _VARIANCE_VOLATILITY, _LEVERAGE = 5.0, 0.0225, 0.4, -math.sqrt(0.5)
_TEMPERING = 0.25
_OPENING = pd.Timestamp("2024-01-01", tz="UTC")


class TickPath(NamedTuple):
    """Simulated log prices, and the start, centre and end of their drift burst if they have one."""

    y: pd.Series
    burst: tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp] | None


def heston_ticks(
    ticks: int = 23_400,
    *,
    activity: float = 1.5,
    explosion: float = 0.0,
    shape: str = "flash",
    move: float | None = None,
    volatility_burst: float | None = None,
    noise: float = 0.0,
    seconds: float = 23_400.0,
    span: float = 0.025,
    seed: int = 0,
) -> TickPath:
    """Simulate a day of equally spaced log prices (equations 22 to 24), from midnight UTC.

    Parameters
    ----------
    ticks, seconds
        The number of price changes, and the length of the day.
    activity
        The jump activity index, above 1 and up to 2. At 2 the driver is a Brownian motion, with
        leverage. Below, it is tempered stable, scaled to the same quadratic variation.
    explosion
        The drift grows like ``|t - centre| ** -explosion``, where the centre is mid-day. The
        paper's small, medium and large bursts have 0.55, 0.65 and 0.75; 0 means no burst.
    shape
        A ``"flash"`` move reverses. A ``"gradual"`` jump (equation 5) stays.
    move
        In log price, up to the centre. By default the paper's: a fall of 0.5%, 0.9% or 1.9%.
    volatility_burst
        The paper's b: it adds ``b * 0.15 / sqrt(|t - centre|)`` to the yearly volatility. By
        default 0.15 with a drift burst, else 0.
    noise
        The standard deviation of normal errors in the prices, in units of one tick's volatility.
        Christensen, Oomen and Renò (2022) use 0.5.
    span
        The share of the day, on either side of the centre, that the bursts last.

    Examples
    --------
    >>> path = heston_ticks(explosion=0.75)
    >>> len(path.y), str(path.burst[1])
    (23401, '2024-01-01 03:15:00+00:00')
    """
    ticks = inputs.whole_number(ticks, "ticks", 2)
    _require(ticks, "ticks", 2, MOST_TICKS)
    if volatility_burst is None:
        volatility_burst = 0.15 if explosion else 0.0
    _require(activity, "activity", 1.01, 2)
    _require(explosion, "explosion", 0, 0.99)
    _require(0 if move is None else move, "move", -10, 10)
    _require(volatility_burst, "volatility_burst", 0, 100)
    _require(noise, "noise", 0, 100)
    _require(seconds, "seconds", 1, 10_000_000)
    _require(span, "span", 1e-6, 0.5)
    inputs.one_of(shape, "shape", ("flash", "gradual"))
    if move and not explosion:
        raise InputError("A move needs a burst to make it. Give an explosion, such as 0.65.")

    rng = np.random.default_rng(inputs.whole_number(seed, "seed", 0))
    volatility, shocks = _heston(rng, ticks, activity)
    tick = 1 / math.sqrt(_DAYS_A_YEAR * ticks)
    errors = noise * tick * volatility * rng.standard_normal(ticks + 1) if noise else 0.0
    from_centre = np.linspace(-0.5, 0.5, ticks + 1)
    volatility = volatility[:-1]
    if volatility_burst:
        # Taken at the middle of each step, and no nearer to the pole than half a step.
        distance = np.maximum(np.abs(from_centre[1:] - 0.5 / ticks), 0.5 / ticks)
        volatility += volatility_burst * np.sqrt(_MEAN_VARIANCE / distance) * (distance < span)
    y = math.log(100) + np.r_[0.0, (tick * volatility * shocks).cumsum()] + errors

    moments = np.round((from_centre + 0.5) * seconds * 1e6).astype("timedelta64[us]")
    index = pd.DatetimeIndex(_OPENING.to_datetime64() + moments, tz="UTC", name="time")
    if not explosion:
        return TickPath(pd.Series(y, index), None)
    if move is None:
        move = -3 / _DAYS_A_YEAR * span ** (1 - explosion) / (1 - explosion)
    remaining = np.abs(from_centre) if shape == "flash" else np.maximum(-from_centre, 0)
    y += move * (1 - np.minimum(remaining / span, 1) ** (1 - explosion))
    start, centre, end = (
        _OPENING + pd.Timedelta(seconds=seconds * (0.5 + side * span)).round("us")
        for side in (-1, 0, int(shape == "flash"))
    )
    return TickPath(pd.Series(y, index), (start, centre, end))


def tempered_stable(rng: np.random.Generator, size: int, index: float, variance: float) -> Floats:
    """Draw small increments of the Lévy process with density A exp(-|x| / 4) / |x| ** (index + 1).

    A is set by their ``variance``. Stable draws (Chambers, Mallows and Stuck) are kept with chance
    exp(-|x| / 4), which is exact in the limit of short steps, where an increment is one jump.
    """
    weight = variance * _TEMPERING ** (2 - index) / (2 * math.gamma(2 - index))
    scale = (-2 * weight * math.gamma(-index) * math.cos(math.pi * index / 2)) ** (1 / index)
    draws = np.zeros(0)
    while (wanted := size - draws.size) > 0:
        angle, wait = rng.uniform(-np.pi / 2, np.pi / 2, wanted), rng.standard_exponential(wanted)
        stable = scale * np.sin(index * angle) / np.cos(angle) ** (1 / index)
        stable *= (np.cos((1 - index) * angle) / wait) ** (1 / index - 1)
        draws = np.r_[draws, stable[_TEMPERING * np.abs(stable) < rng.standard_exponential(wanted)]]
    return draws


def _heston(rng: np.random.Generator, ticks: int, activity: float) -> tuple[Floats, Floats]:
    """Return the yearly volatility at each price, and shocks of unit mean square between them."""
    spread = _VARIANCE_VOLATILITY**2 / (2 * _REVERSION)
    first, pushes = rng.gamma(_MEAN_VARIANCE / spread, spread), rng.standard_normal(ticks)
    volatility = _volatility(first, pushes, 1 / (_DAYS_A_YEAR * ticks))
    if activity == 2:
        own = math.sqrt(1 - _LEVERAGE**2) * rng.standard_normal(ticks)
        return volatility, _LEVERAGE * pushes + own
    shocks = tempered_stable(rng, ticks, activity, 1 / ticks)
    shocks += tempered_stable(rng, ticks, activity / 3, 0.2 / ticks)
    variance = volatility[:-1] ** 2
    return volatility, shocks * math.sqrt(variance.sum() / (variance @ shocks**2))


@kernel
def _volatility(variance: float, pushes: Floats, step: float) -> Floats:
    """Euler's scheme for the square-root process, reflected at zero."""
    path = np.empty(pushes.size + 1)
    path[0] = math.sqrt(variance)
    for tick in range(pushes.size):
        variance += _REVERSION * (_MEAN_VARIANCE - variance) * step
        variance = abs(variance + _VARIANCE_VOLATILITY * path[tick] * pushes[tick] * step**0.5)
        path[tick + 1] = math.sqrt(variance)
    return path


def _require(value: Any, name: str, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {value!r}.")
