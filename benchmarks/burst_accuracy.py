"""False alarms and power of the streaming drift-burst test, with its defaults: 5% a day."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import over_seeds, rate
from exuberance.bursts.flags import Burst
from exuberance.bursts.stream import BurstMonitor
from exuberance.simulate.kolokolov import heston_ticks
from tests.engine.order_flow import order_flow

SEEDS = range(500_000, 501_000)

# A whole day is tested after the 40 minutes of warming up.
_SECONDS = 86_400 + 2400

# A name, the seconds between prices, the jump activities, the days and the monitor's settings.
_MARKETS: list[tuple[str, float, tuple[float, ...], int, dict[str, Any]]] = [
    ("A tick a second", 1, (1.1, 1.3, 1.5, 1.8, 2.0), 500, {}),
    ("A tick in 30 s", 30, (1.1, 2.0), 500, {}),
    ("Minute bars", 60, (1.1, 2.0), 500, {"bar": 60}),
    ("Ten ticks a second", 0.1, (1.1, 2.0), 200, {}),
]


def streamed(y: pd.Series, **settings: Any) -> list[Burst]:
    monitor, times, values = BurstMonitor(**settings), y.index.asi8, y.to_numpy()
    pieces = zip(np.array_split(times, 4), np.array_split(values, 4), strict=True)
    return [burst for piece in pieces for burst in monitor.extend(*piece, piece[0][-1]).bursts]


def false_alarms(activity: float, ticks: int, seed: int, **settings: Any) -> list[bool]:
    """Whether a day without a burst is flagged, without noise and with it."""
    day = partial(heston_ticks, ticks, activity=activity, seconds=_SECONDS, seed=seed)
    return [bool(streamed(day(noise=noise).y, **settings)) for noise in (0, 0.5)]


def flow_alarms(trades: int, seed: int) -> list[bool]:
    """Whether a day of runs of orders is flagged, if they only bounce and if they walk the book."""
    days = (order_flow(trades, _SECONDS, walks, seed) for walks in (False, True))
    return [bool(streamed(y)) for y in days]


def detections(explosion: float, seed: int) -> list[bool]:
    """Whether the paper's day is flagged during its burst, tempered and untempered."""
    y, span = heston_ticks(explosion=explosion, seed=seed)
    start, _, end = (time.value // 1000 for time in span or ())
    return [
        any(burst.start <= end and start <= burst.end for burst in streamed(y, tempered=tempered))
        for tempered in (True, False)
    ]


def main() -> None:
    print(f"Power at activity 1.5, in {len(SEEDS):,} of the paper's simulated days:")
    for explosion in (0.55, 0.65, 0.75):
        tempered, untempered = over_seeds(partial(detections, explosion), SEEDS).T
        print(f"explosion {explosion}: {rate(tempered)}, untempered {rate(untempered)}", flush=True)
    for name, spacing, activities, days, settings in _MARKETS:
        print(f"{name}, false alarms in {days:,} simulated days of 24 hours:")
        for activity in activities:
            trial = partial(false_alarms, activity, round(_SECONDS / spacing), **settings)
            clean, noisy = over_seeds(trial, SEEDS[:days]).T
            print(f"activity {activity}: {rate(clean)}, with noise {rate(noisy)}", flush=True)
    for trades, days in ((100_000, 500), (2_000_000, 100)):
        bouncing, walking = over_seeds(partial(flow_alarms, trades), SEEDS[:days]).T
        print(
            f"{trades:,} trades a day in long runs, false alarms in {days} simulated days: "
            f"{rate(bouncing)} if they bounce, {rate(walking)} if they walk the book",
            flush=True,
        )
