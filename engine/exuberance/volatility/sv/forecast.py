"""The predictive distribution, by carrying each posterior draw forward."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.volatility.sv.models import RANDOM_WALK

HORIZON = 8
QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


class Ahead(NamedTuple):
    """One future bar, with an entry for each draw."""

    y: Floats
    mean: Floats
    """The mean of ``y``, given the draw's bars before it."""
    h: Floats
    h_mean: Floats
    h_spread: Floats


def bars_ahead(
    ends: Mapping[str, Floats], model: str, last: float, rng: np.random.Generator
) -> Iterator[Ahead]:
    """Yield the bars after the return ``last``, without end."""
    nu, rho, omega, level = ends["nu"], ends["rho"], ends["omega_h"], ends["mu_h"]
    size, heavy, h_spread = nu.size, np.isfinite(nu).all(), omega * np.sqrt(1 - rho**2)
    mu = ends.get("last_mu", np.zeros(size))
    alpha = ends.get("last_alpha", np.full(size, float(model == RANDOM_WALK)))
    y, h_mean = np.full(size, last), ends["next_h"]
    while True:
        shock, *others = rng.standard_normal((4, size))
        mu = mu + ends.get("omega_mu", 0.0) * others[0]
        alpha = alpha + ends.get("omega_alpha", 0.0) * others[1]
        h, mean = h_mean + h_spread * others[2], mu + alpha * y
        eta = nu / rng.chisquare(nu) if heavy else 1.0
        y = mean + np.sqrt(eta * np.exp(h)) * shock
        yield Ahead(y, mean, h, h_mean, h_spread)
        h_mean = level + ends["phi_h"] * (h - level) + omega * rho * shock


def forecast_table(
    ends: pd.DataFrame, model: str, returns: pd.Series, horizon: int, seed: int
) -> pd.DataFrame:
    draws = {name: ends[name].to_numpy() for name in ends}
    bars = bars_ahead(draws, model, returns.iloc[-1], np.random.default_rng([seed, 1]))
    rows = []
    for ahead, time in enumerate(_later_labels(returns.index, horizon), start=1):
        bar = next(bars)
        row = {"ahead": ahead, "time": time, "return_mean": bar.mean.mean()}
        volatility = np.sqrt(np.exp(bar.h) / (1 - 2 / draws["nu"]))
        for name, values in (("return", bar.y), ("volatility", volatility)):
            quantiles = np.quantile(values, list(QUANTILES.values()))
            row |= {f"{name}_{key}": value for key, value in zip(QUANTILES, quantiles, strict=True)}
        rows.append(row)
    return pd.DataFrame(rows)


def _later_labels(index: pd.Index, count: int) -> list[Any]:
    steps = range(1, count + 1)
    if isinstance(index, pd.PeriodIndex):
        return [index[-1] + step for step in steps]
    if index.dtype.kind not in "iufM":
        return [f"+{step}" for step in steps]
    usual = (index[1:] - index[:-1]).sort_values()[len(index) // 2]
    if isinstance(index, pd.DatetimeIndex):
        if usual.days == 1 and (index.day_of_week < 5).all():
            usual = pd.offsets.BusinessDay()
        elif 28 < usual.days <= 31:
            usual = pd.offsets.MonthEnd() if index.is_month_end.all() else pd.DateOffset(months=1)
    return [index[-1] + step * usual for step in steps]
