"""The simulators of trades and of returns, as registered processes that give a path."""

from typing import Annotated

import numpy as np
import pandas as pd

from exuberance.simulate.kolokolov import heston_ticks
from exuberance.simulate.parameters import Parameter
from exuberance.simulate.path import SimulatedPath
from exuberance.simulate.registry import Bars, simulator
from exuberance.simulate.sv import sv_returns
from exuberance.simulate.ticks import tick_day

Trades = Annotated[int, Parameter("Trades", 1000, 1_000_000)]


@simulator(
    "Trading day with jumps",
    "Kolokolov (2023), section 3",
    without_bubble={"explosion": 0.0},
    ticks=True,
)
def heston_day(
    trades: Trades = 23_400,
    *,
    activity: Annotated[float, Parameter("Jump activity; 2 is Brownian", 1.01, 2)] = 1.5,
    explosion: Annotated[float, Parameter("Rate at which the drift explodes", 0, 0.95)] = 0.65,
    shape: Annotated[str, Parameter("Shape of the burst", choices=("flash", "gradual"))] = "flash",
    volatility_burst: Annotated[float, Parameter("Size of the volatility burst", 0, 10)] = 0.15,
    noise: Annotated[float, Parameter("Noise, over one tick's volatility", 0, 10)] = 0.0,
    seed: int = 0,
) -> SimulatedPath:
    """Six and a half hours of log prices under Heston volatility and tempered stable jumps, with a
    flash crash or a gradual jump at mid-day.

    `heston_ticks` has more parameters.
    """
    y, burst = heston_ticks(
        trades,
        activity=activity,
        explosion=explosion,
        shape=shape,
        volatility_burst=volatility_burst,
        noise=noise,
        seed=seed,
    )
    return _ticks(y, None if burst is None else (burst[0], burst[2]))


@simulator("Day of noisy trades", "Exuberance", without_bubble={"burst": 0.0}, ticks=True)
def noisy_day(
    trades: Trades = 50_000,
    *,
    burst: Annotated[float, Parameter("Move in log price up to noon", -1, 1)] = -0.03,
    seed: int = 0,
) -> SimulatedPath:
    """A day of heavy-tailed trades at random times, with a bid-ask bounce and a flash move."""
    y = np.log(tick_day(trades, burst=burst, seed=seed)["price"])
    noon, reach = y.index[0].normalize() + pd.Timedelta(hours=12), pd.Timedelta(minutes=30)
    return _ticks(y, (noon - reach, noon + reach) if burst else None)


@simulator("Stochastic volatility", "Cross, Hou and Trinh (2021), section 3", without_bubble={})
def stochastic_volatility(
    bars: Bars = 365,
    *,
    mu_h: Annotated[float, Parameter("Mean of the log variance", -20, 2)] = -7.0,
    phi_h: Annotated[float, Parameter("Its persistence", -0.999, 0.999)] = 0.95,
    omega_h: Annotated[float, Parameter("The size of its shocks", 0, 2)] = 0.25,
    rho: Annotated[float, Parameter("Leverage", -0.99, 0.99)] = 0.0,
    nu: Annotated[float, Parameter("Degrees of freedom", 2.1, 1000)] = 6.0,
    omega_mu: Annotated[float, Parameter("Step of the mean return", 0, 0.1)] = 0.0,
    omega_alpha: Annotated[float, Parameter("Step of the autocorrelation", 0, 0.1)] = 0.0,
    seed: int = 0,
) -> SimulatedPath:
    """Log prices with no bubble, whose returns have stochastic volatility, heavy tails, leverage
    and drifting coefficients.

    `sv_returns` gives the returns, with their true states.
    """
    returns = sv_returns(
        bars,
        mu_h=mu_h,
        phi_h=phi_h,
        omega_h=omega_h,
        rho=rho,
        nu=nu,
        omega_mu=omega_mu,
        omega_alpha=omega_alpha,
        seed=seed,
    )
    return SimulatedPath(returns["y"].to_numpy().cumsum(), logged=True)


def _ticks(y: pd.Series, burst: tuple[pd.Timestamp, pd.Timestamp] | None) -> SimulatedPath:
    inside = slice(0, 0) if burst is None else y.index.slice_indexer(*burst)
    spans = ((int(inside.start), int(inside.stop) - 1),) if inside.stop > inside.start else ()
    return SimulatedPath(y.to_numpy(), spans, y.index, logged=True)
