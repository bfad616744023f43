"""Tuning of the drift-burst test, chosen from how dense the data is."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from exuberance import inputs
from exuberance.arrays import Floats, Ints
from exuberance.errors import InputError

LONGEST_BAR = 900
"""Seconds. Slower data cannot show a move that lasts minutes."""

SECOND = 1_000_000
_SHORTEST_BAR = 15


@dataclass(frozen=True)
class Settings:
    """Spans are in seconds; ``preaverage`` and ``lags`` count price changes."""

    data: str
    bandwidth: float
    step: float
    preaverage: int
    lags: int

    @property
    def variance_bandwidth(self) -> float:
        return 5 * self.bandwidth

    @property
    def warm_up(self) -> float:
        """How long after the first price, or after a gap, the first test is made."""
        return 2 * self.bandwidth

    @property
    def gap(self) -> float:
        """A silence longer than this starts the test afresh."""
        return 3 * self.bandwidth

    @property
    def min_changes(self) -> float:
        """Price changes needed under the drift kernel, weighted by it."""
        return max(10.0, float(self.lags))


def choose(
    times: Ints, y: Floats, bandwidth: float | None, preaverage: int | None, lags: int | None
) -> Settings:
    """Return Kolokolov's settings for trades, or plain ones for bars, with any overrides.

    On bars his 18 lags would span the whole bandwidth and absorb any trend into the variance.
    """
    spacing = np.diff(times)
    spacing = spacing[(spacing > 0) | (np.diff(y) != 0)]  # A repeated row says nothing.
    if (usual := np.median(spacing) / SECOND) > LONGEST_BAR:
        raise InputError(
            f"The prices are usually {usual / 60:,.0f} minutes apart, too far for a test of moves "
            f"that last minutes. Supply trades, or bars of at most {LONGEST_BAR // 60} minutes."
        )
    # Bars may be missing, and their stamps may be a little off; trades follow no rhythm at all.
    bars = usual >= _SHORTEST_BAR and np.quantile(spacing, 0.05) >= _SHORTEST_BAR * SECOND
    bar = float(round(np.quantile(spacing, 0.25) / SECOND)) if bars else 0.0
    if bandwidth is None:
        bandwidth = max(1200.0, 20 * bar)
    elif not isinstance(bandwidth, Real) or not 1 <= bandwidth <= 86_400:
        raise InputError(f"bandwidth must be from 1 to 86,400 seconds, not {bandwidth!r}.")
    if preaverage is None:
        preaverage = 1 if bars else 3
    preaverage = inputs.whole_number(preaverage, "preaverage", 1)
    if lags is None:
        lags = 0 if preaverage == 1 else 2 * (preaverage + 1) + 10
    lags = inputs.whole_number(lags, "lags", 0)
    if max(preaverage, lags) > 1000:
        raise InputError("preaverage and lags may be at most 1,000.")
    step = bar if bars else min(30.0, max(1.0, bandwidth // 10))
    return Settings("bars" if bars else "trades", float(bandwidth), step, preaverage, lags)
