"""A simulated day of trades."""

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.inputs import whole_number

_DAY = 86_400.0


def tick_day(
    trades: int = 50_000, *, burst: float = -0.03, day: str = "2024-01-01", seed: int = 0
) -> pd.DataFrame:
    """Simulate a day of heavy-tailed, noisy trades, with a flash move at noon UTC.

    Parameters
    ----------
    trades
        Their number. They arrive at random times.
    burst
        The move in log price over the half hour before noon, undone in the half hour after. Its
        drift grows like ``|t - noon| ** -0.65``, as in Kolokolov (2023, equation 24). Use 0 for a
        day without a burst.

    Returns
    -------
    pandas.DataFrame
        ``price`` and ``size`` on a UTC index, as `read_trades` gives.
    """
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    seconds = np.sort(rng.uniform(0, _DAY, whole_number(trades, "trades", 1)))
    # Student's t with 3 degrees of freedom has variance 3; a day's volatility is 2%.
    shocks = rng.standard_t(3, trades) * 0.02 * np.sqrt(np.diff(seconds, prepend=0) / _DAY / 3)
    bounce = rng.choice([-5e-5, 5e-5], trades)
    log_price = shocks.cumsum() + burst * _flash(seconds) + bounce
    index = pd.Timestamp(day, tz="UTC") + pd.to_timedelta((seconds * 1e6).astype(int), unit="us")
    return pd.DataFrame(
        {"price": (1000 * np.exp(log_price)).round(2), "size": rng.lognormal(-2, 1, trades)},
        index=index.rename("time"),
    )


def _flash(seconds: Floats) -> Floats:
    """The integrated drift: 0 until half an hour before noon, 1 at noon, then back."""
    return np.asarray(1 - np.minimum(np.abs(seconds - _DAY / 2) / 1800, 1) ** 0.35)
