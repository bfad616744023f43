"""Tuning of the drift-burst test, for trades or for bars of a given length."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from exuberance import inputs
from exuberance.arrays import Floats, Ints
from exuberance.errors import InputError

Bandwidths: TypeAlias = float | Iterable[float] | None

LONGEST_BAR = 900
"""Seconds. Slower data cannot show a move that lasts minutes."""
MOST_BANDWIDTHS = 8

SECOND = 1_000_000
_SHORTEST_BAR = 15
_BANDWIDTHS = (60.0, 300.0, 1200.0)
_FEWEST_CHANGES = 10.0
_BUSY_RESOLUTION = 0.25


@dataclass(frozen=True)
class Settings:
    """Spans are in seconds; ``preaverage`` and ``lags`` count price changes.

    Attributes
    ----------
    bandwidth, shorter
        The longest bandwidth, and any others in ascending order.
    resolution
        Prices this close in time count as one, the last. With 0, every price counts.
    thin_below
        With fewer price changes than this under a bandwidth's kernel, its test is the one for thin
        markets: on one price a ``step``, with no pre-averaging and no lags.
    """

    data: str
    bandwidth: float
    step: float
    preaverage: int
    lags: int
    shorter: tuple[float, ...] = ()
    tempered: bool = True
    resolution: float = 0.0
    thin_below: float = 0.0

    @property
    def bandwidths(self) -> tuple[float, ...]:
        return (*self.shorter, self.bandwidth)

    @property
    def variance_bandwidth(self) -> float:
        """That of the longest bandwidth's variance. The ratio is fixed in `sweep`."""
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
    def busy_resolution(self) -> float:
        """The ``resolution`` in a busy market, where the settings follow the density.

        Orders walk a busy book in runs of more changes than there are lags. Counted one by one,
        those would raise dozens of false flags a day.
        """
        return _BUSY_RESOLUTION if self.thin_below else self.resolution

    @property
    def min_changes(self) -> float:
        """Price changes needed under the drift kernel, weighted by it."""
        return _FEWEST_CHANGES if self.thin_below else max(_FEWEST_CHANGES, float(self.lags))


def for_data(
    bar: float | None,
    bandwidth: Bandwidths = None,
    preaverage: int | None = None,
    lags: int | None = None,
    tempered: bool = True,
) -> Settings:
    """Return Kolokolov's settings for trades, or plain ones for bars, with any overrides.

    On bars his 18 lags would span the whole bandwidth and absorb any trend into the variance.
    """
    if bar is not None and not (isinstance(bar, Real) and 0 <= float(bar) <= LONGEST_BAR):
        raise InputError(f"bar must be from 0 to {LONGEST_BAR} seconds, not {bar!r}.")
    bar = float(round(bar)) if bar and bar >= _SHORTEST_BAR else 0.0
    if bandwidth is None:
        bandwidth = [span for span in _BANDWIDTHS if span >= 20 * bar] or 20 * bar
    *shorter, longest = spans = _checked_bandwidths(bandwidth)
    follows_density = not bar and preaverage is None and lags is None
    if preaverage is None:
        preaverage = 1 if bar else 3
    preaverage = inputs.whole_number(preaverage, "preaverage", 1)
    if lags is None:
        lags = 0 if preaverage == 1 else 2 * (preaverage + 1) + 10
    lags = inputs.whole_number(lags, "lags", 0)
    if max(preaverage, lags) > 1000:
        raise InputError("preaverage and lags may be at most 1,000.")
    return Settings(
        data="bars" if bar else "trades",
        bandwidth=longest,
        step=bar or min(30.0, max(1.0, spans[0] // 10)),
        preaverage=preaverage,
        lags=lags,
        shorter=tuple(shorter),
        tempered=bool(tempered),
        # One order that sweeps the book prints many prices at once. It is one jump, not a trend.
        resolution=0.001,
        # The lags absorb a run of changes: n of them, all one way, give t of about sqrt(6.7 n /
        # lags). Below this count, no run could pass a critical value.
        thin_below=2.5 * lags if follows_density else 0.0,
    )


def choose(
    times: Ints,
    y: Floats,
    bandwidth: Bandwidths,
    preaverage: int | None,
    lags: int | None,
    tempered: bool = True,
) -> Settings:
    """Return the settings for prices that may be trades or bars, as their times tell."""
    return for_data(bar_length(times, y), bandwidth, preaverage, lags, tempered)


def bar_length(times: Ints, y: Floats) -> float | None:
    """Return the seconds in a bar, or None for trades. Data too slow to test is refused."""
    spacing = np.diff(times)
    if np.count_nonzero((spacing > 0) & (spacing < _SHORTEST_BAR * SECOND)) > spacing.size / 2:
        return None
    seconds = spacing[(spacing > 0) | (np.diff(y) != 0)] / SECOND  # A repeated row says nothing.
    least, bar, usual = np.quantile(seconds, [0.05, 0.25, 0.5], method="lower")
    if usual > LONGEST_BAR:
        raise InputError(
            f"The prices are usually {usual / 60:,.0f} minutes apart, too far for a test of moves "
            f"that last minutes. Supply trades, or bars of at most {LONGEST_BAR // 60} minutes."
        )
    if least < _SHORTEST_BAR:
        return None
    # Bars may be missing, and their stamps may be a little off; trades follow no rhythm at all.
    bar = min(round(np.median(seconds[np.abs(seconds - bar) <= bar / 4])), LONGEST_BAR)
    on_beat = np.abs(seconds / bar - np.round(seconds / bar)) < 0.2
    return float(bar) if on_beat.mean() > 0.7 else None


def _checked_bandwidths(bandwidth: Any) -> list[float]:
    several = isinstance(bandwidth, Iterable) and not isinstance(bandwidth, str)
    spans = list(bandwidth) if several else [bandwidth]
    if not 1 <= len(spans) <= MOST_BANDWIDTHS:
        raise InputError(f"Give from 1 to {MOST_BANDWIDTHS} bandwidths, not {len(spans)}.")
    for span in spans:
        if not isinstance(span, Real) or not 1 <= float(span) <= 86_400:
            raise InputError(f"bandwidth must be from 1 to 86,400 seconds, not {span!r}.")
    return sorted({float(span) for span in spans})
