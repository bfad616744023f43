"""Gaps and suspect prices, for a person to judge before trusting a file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.files.opening import OpenFile

MOST_SHOWN = 10
_LEAST_SPIKE = 0.02
_TYPICAL_MOVES = 20
_LEAP = np.log(5)


@dataclass(frozen=True)
class Survey:
    """What is unusual in a file: how much in all, and the worst cases in order of time.

    Attributes
    ----------
    gap_count, spike_count : int
    gaps : DataFrame
        ``start`` and ``end``, the times of the rows on either side.
    spikes : DataFrame
        ``time``, ``price``, and the prices ``before`` and ``after`` it.
    """

    gap_count: int
    gaps: pd.DataFrame
    spike_count: int
    spikes: pd.DataFrame


def survey(file: OpenFile) -> Survey:
    """Find the gaps and spikes, judging each chunk of the file by what is usual in it."""
    gap_count = spike_count = 0
    gaps, spikes, left = [], [], file.rows
    carried: list[pd.Series] = []
    for chunk in file.chunks():
        # A chunk's last price waits for the next one, and the two before it are kept for context.
        prices = pd.concat([*carried, chunk["close" if file.kind == "prices" else "price"]])
        waiting, left = max(len(prices) - len(chunk) - 1, 0), left - len(chunk)
        new_gaps = _gaps(prices.index[waiting:], file.kind == "trades")
        new_spikes = _spikes(prices, range(waiting, len(prices) - bool(left)))
        gap_count, spike_count = gap_count + len(new_gaps), spike_count + len(new_spikes)
        gaps.append(new_gaps.nlargest(MOST_SHOWN, "size"))
        spikes.append(new_spikes.nlargest(MOST_SHOWN, "size"))
        carried = [prices.iloc[-3:]]
    return Survey(gap_count, _worst(gaps), spike_count, _worst(spikes))


def _worst(parts: list[pd.DataFrame]) -> pd.DataFrame:
    found = pd.concat(parts, ignore_index=True).nlargest(MOST_SHOWN, "size")
    return found.sort_values(found.columns[0]).drop(columns="size").reset_index(drop=True)


def _gaps(times: pd.DatetimeIndex, of_trades: bool) -> pd.DataFrame:
    steps = np.diff(times.asi8) / 1e6
    # Where a market closes for weekends, they are more than a tenth of the steps between days.
    longest = max(10 * _quantile(steps, 0.99), 60) if of_trades else 1.5 * _quantile(steps, 0.9)
    at = np.flatnonzero(steps > longest)
    return pd.DataFrame({"start": times[at], "end": times[at + 1], "size": steps[at]})


def _spikes(prices: pd.Series, judged: range) -> pd.DataFrame:
    """Find far moves that the next price takes back, and leaps as of a changed unit."""
    values = prices.to_numpy()
    # A zero among prices is as far off as can be. Rates and spreads may rightly be negative.
    positive = np.mean(values > 0) > 0.8
    levels = np.log(np.maximum(values, 1e-300)) if positive else values
    into = np.diff(levels)
    out = np.r_[into[1:], np.nan][: len(into)]
    far = max(_TYPICAL_MOVES * _quantile(np.abs(into), 0.5), _LEAST_SPIKE)
    returns = (np.minimum(np.abs(into), np.abs(out)) > far) & (into * out < 0)
    is_way_back = np.r_[False, returns][: len(into)]
    leaps = positive & (np.abs(into) > max(far, _LEAP)) & ~is_way_back
    at = np.flatnonzero(returns | leaps) + 1
    at = at[(at >= judged.start) & (at < judged.stop)]
    return pd.DataFrame(
        {
            "time": prices.index[at],
            "price": values[at],
            "before": values[at - 1],
            "after": np.r_[values, np.nan][at + 1],
            "size": np.abs(into[at - 1]),
        }
    )


def _quantile(sizes: Floats, share: float) -> float:
    sizes = sizes[sizes > 0]
    return float(np.quantile(sizes, share, method="lower")) if len(sizes) else np.inf
