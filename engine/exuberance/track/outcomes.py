"""The return and the drawdown that followed each bar, and their summary over some dates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance.arrays import Floats, Ints

HORIZONS = (30, 90, 180)

_SUMMARIES: dict[str, Callable[[Floats, Floats], Any]] = {
    "median_return": lambda returns, drawdowns: np.median(returns),
    "mean_return": lambda returns, drawdowns: returns.mean(),
    "share_higher": lambda returns, drawdowns: (returns > 0).mean(),
    "median_drawdown": lambda returns, drawdowns: np.median(drawdowns),
    "worst_drawdown": lambda returns, drawdowns: drawdowns.max(),
}
FIELDS = ("dates", "episodes", *_SUMMARIES)


def ahead(log_prices: Floats) -> pd.DataFrame:
    """Return for each bar ``return_30``, ``drawdown_30`` and so on; NaN until they are known.

    The drawdown is the largest share lost from any close to a later one, from the bar's own on.
    """
    padded, columns = np.r_[log_prices, np.full(max(HORIZONS), np.nan)], {}
    highest, deepest = log_prices, np.zeros(log_prices.size)
    for step in range(1, max(HORIZONS) + 1):
        later = padded[step : step + log_prices.size]
        highest = np.maximum(highest, later)
        deepest = np.maximum(deepest, highest - later)
        if step in HORIZONS:
            columns[f"return_{step}"] = np.expm1(later - log_prices)
            columns[f"drawdown_{step}"] = -np.expm1(-deepest)
    return pd.DataFrame(columns)


def episodes(bars: Ints, horizon: int) -> int:
    """Count the most of ``bars`` whose next ``horizon`` returns do not overlap."""
    count = place = 0
    while place < bars.size:
        count, place = count + 1, int(bars.searchsorted(bars[place] + horizon))
    return count


def summary_of(outcomes: pd.DataFrame, chosen: NDArray[np.bool_], horizon: int) -> dict[str, Any]:
    """Return the `FIELDS` over those of the ``chosen`` bars whose outcome is known."""
    returns, drawdowns = (
        outcomes[f"{name}_{horizon}"].to_numpy() for name in ("return", "drawdown")
    )
    bars = np.flatnonzero(chosen & ~np.isnan(returns))
    return {"dates": bars.size, "episodes": episodes(bars, horizon)} | {
        name: float(of(returns[bars], drawdowns[bars])) if bars.size else math.nan
        for name, of in _SUMMARIES.items()
    }
