"""What a local exchange knows about one pair."""

import math
import random
from bisect import bisect_right
from typing import NamedTuple

HOUR = 3600
DAY = 86400


class Bar(NamedTuple):
    start: int  # seconds
    open: float
    high: float
    low: float
    close: float
    volume: float


class Tick(NamedTuple):
    micros: int
    id: int
    price: float
    size: float


def random_walk(count, start=100.0, volatility=0.01, seed=0):
    generator = random.Random(seed)
    prices = []
    for _ in range(count):
        start *= math.exp(generator.gauss(0, volatility))
        prices.append(round(start, 6))
    return prices


class Market:
    """Candles and trades. Those dated in the future appear as the exchange's clock reaches them.

    `bars[interval][start]` and `ticks` may be changed while a server runs. A bucket that is not in
    `bars` had no trades.
    """

    def __init__(self):
        self.bars = {}
        self.ticks = []

    def add_candles(self, interval, start, closes):
        """Add a candle for each close, from the bucket that holds `start` (seconds)."""
        closes = [float(close) for close in closes]
        bars = self.bars.setdefault(interval, {})
        first = int(start) // interval * interval
        for index, close in enumerate(closes):
            # All five values differ, so that a swap of columns shows.
            opening = (closes[index - 1] if index else close) * 1.0001
            high, low = max(opening, close) * 1.002, min(opening, close) * 0.997
            time = first + index * interval
            bars[time] = Bar(time, opening, high, low, close, 1.5 + index % 7)
        return self

    def add_trades(self, start, prices, spacing=1.0):
        """Append a trade for each price, `spacing` seconds apart from `start` (seconds)."""
        first_id = self.ticks[-1].id + 1 if self.ticks else 1
        for index, price in enumerate(prices):
            micros = round(start * 1e6) + round(index * spacing * 1e6)
            self.ticks.append(Tick(micros, first_id + index, float(price), 0.25 + index % 5))
        return self

    def candles(self, interval, now, fill_idle=False):
        """The candles as they stand at `now`, oldest first, with the running one part done."""
        bars = dict(self.bars.get(interval, {}))
        running = int(now) // interval * interval
        if bar := bars.get(running):
            bars[running] = bar._replace(close=bar.open, volume=bar.volume / 2)
        if fill_idle and bars:
            for start in range(min(bars) + interval, running + 1, interval):
                if start not in bars:
                    bars[start] = Bar(start, *[bars[start - interval].close] * 4, 0.0)
        return [bars[start] for start in sorted(bars) if start <= now]

    def trades(self, now):
        return self.ticks[: self.count_trades(now)]

    def count_trades(self, now):
        return bisect_right(self.ticks, now * 1e6, key=lambda tick: tick.micros)
