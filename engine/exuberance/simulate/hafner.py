"""The process of Hafner (2018), section 4."""

import math
from typing import Annotated

import numpy as np

from exuberance.simulate.parameters import Parameter
from exuberance.simulate.path import SimulatedPath
from exuberance.simulate.recursions import BURN_IN, autoregress, garch
from exuberance.simulate.registry import Bars, simulator

# The mean and the standard deviation of the logarithm of a squared standard normal.
_LOG_MEAN, _LOG_SPREAD = -np.euler_gamma - math.log(2), math.pi / math.sqrt(2)


@simulator(
    "Skewed GARCH with moving volatility", "Hafner (2018), section 4", without_bubble={"delta": 0.0}
)
def skewed_garch(
    bars: Bars = 200,
    *,
    delta: Annotated[float, Parameter("Root less one, in the second half", 0, 0.5)] = 0.02,
    swing: Annotated[float, Parameter("Swing of the long-run volatility, c", 0, 10)] = 1.0,
    seed: int = 0,
) -> SimulatedPath:
    """Log prices that turn explosive halfway, with right-skewed GARCH shocks whose long-run
    volatility falls and rises again.

    That volatility is ``0.05 (1 + swing cos(pi t / bars) ** 2)``. The path starts at 0, so it
    explodes downwards about as often as upwards.
    """
    normals = np.random.default_rng([seed, 4]).standard_normal(bars + BURN_IN)
    clustered = garch((_LOG_MEAN - np.log(normals**2)) / _LOG_SPREAD, 0.05, 0.1, 0.85)[BURN_IN:]
    time = np.arange(1, bars + 1) / bars
    shocks = 0.05 * (1 + swing * np.cos(np.pi * time) ** 2) * clustered
    values = autoregress(0.0, 1 + delta * (time >= 0.5), shocks)
    return SimulatedPath(values, (((bars - 1) // 2, bars - 1),) if delta else (), logged=True)
