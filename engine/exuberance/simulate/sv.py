"""Simulated returns with stochastic volatility."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.inputs import whole_number

APPENDIX_C = {
    "omega_mu": math.sqrt(0.001),
    "omega_alpha": math.sqrt(0.001),
    "mu_h": 0.0,
    "phi_h": 0.97,
    "omega_h": math.sqrt(0.1),
    "rho": 0.5,
    "nu": 5.0,
}
"""The paper's simulation, of 500 bars. Its text has 3 for nu, and its table 5."""


def sv_returns(
    bars: int = 730,
    *,
    mu: float = 0.0,
    alpha: float = 0.0,
    omega_mu: float = 0.0,
    omega_alpha: float = 0.0,
    mu_h: float = -7.0,
    phi_h: float = 0.95,
    omega_h: float = 0.25,
    rho: float = 0.0,
    nu: float = 6.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate the TVP-AR-SVL-t model of Cross, Hou and Trinh (2021, equations 3.1 to 3.5).

    Parameters
    ----------
    mu, alpha, omega_mu, omega_alpha
        The intercept and the autocorrelation before the first bar, and the standard deviations of
        their steps. If ``alpha`` wanders past 1 in size, the returns explode.
    mu_h, phi_h, omega_h
        The mean, persistence and shock size of the log variance.
    rho
        The correlation of a return's shock with the next shock to the log variance.
    nu
        The degrees of freedom; ``math.inf`` for normal errors.

    Returns
    -------
    pandas.DataFrame
        The return ``y``, and the true ``mu``, ``alpha`` and ``h``.

    Examples
    --------
    >>> sv_returns(500, **APPENDIX_C).shape
    (500, 4)
    """
    bars, rng = whole_number(bars, "bars", 1), np.random.default_rng(whole_number(seed, "seed", 0))
    _require("be finite", -math.inf, math.inf, mu=mu, alpha=alpha, mu_h=mu_h)
    omegas = {"omega_mu": omega_mu, "omega_alpha": omega_alpha, "omega_h": omega_h}
    _require("be zero or more", -math.ulp(0), math.inf, **omegas)
    _require("lie between -1 and 1", -1, 1, phi_h=phi_h, rho=rho)
    if nu != math.inf:
        _require("be above 2", 2, math.inf, nu=nu)
    shocks, own, mu_steps, alpha_steps = rng.standard_normal((4, bars))
    mus, alphas = mu + omega_mu * mu_steps.cumsum(), alpha + omega_alpha * alpha_steps.cumsum()
    h, y = np.empty(bars), np.empty(bars)
    gap, last = omega_h / math.sqrt(1 - phi_h**2) * rng.standard_normal(), 0.0
    steps = omega_h * (rho * shocks + math.sqrt(1 - rho**2) * own)
    errors = shocks if nu == math.inf else shocks * np.sqrt(nu / rng.chisquare(nu, bars))
    with np.errstate(over="ignore", invalid="ignore"):
        for t in range(bars):
            h[t], gap = mu_h + gap, phi_h * gap + steps[t]
            y[t] = last = mus[t] + alphas[t] * last + np.exp(h[t] / 2) * errors[t]
    if not np.isfinite(y).all():
        raise InputError("The returns exploded. Lower bars, alpha, omega_alpha or the volatility.")
    return pd.DataFrame({"y": y, "mu": mus, "alpha": alphas, "h": h})


def _require(wanted: str, low: float, high: float, **values: float) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not low < value < high:
            raise InputError(f"{name} must {wanted}, not {value!r}.")
