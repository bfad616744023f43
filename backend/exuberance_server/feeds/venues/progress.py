"""Which candles have been delivered: the content of a candle cursor."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from .rows import MICROSECONDS, Candle, all_positive

# A missing bucket is asked for again until it is this many buckets old, in case the venue
# publishes it late. That is less than any venue's page, so it costs no extra request.
LATE_BUCKETS = 200


@dataclass
class CandleProgress:
    """Buckets before `start` are done with; `delivered` holds the later ones seen. In seconds."""

    interval: int
    start: int
    delivered: set[int] = field(default_factory=set)

    @classmethod
    def from_cursor(cls, interval: int, cursor: str) -> "CandleProgress":
        start, offsets = json.loads(cursor)
        return cls(interval, start, {start + offset for offset in offsets})

    def cursor(self) -> str:
        return json.dumps([self.start, sorted(time - self.start for time in self.delivered)])

    def first_unread(self) -> int:
        return max(self.delivered) + self.interval if self.delivered else self.start

    def take(self, candles: Iterable[Candle], end: int, now: float) -> list[Candle]:
        """Record a reply that is complete up to `end`, and return its new, finished candles."""
        fresh = {}
        for candle in candles:
            time = candle.time // MICROSECONDS
            wanted = self.start <= time < end and time not in self.delivered
            # Requiring volume drops idle buckets, whose repeated price would fake a zero return.
            if wanted and time + self.interval <= now and all_positive(*candle[1:]):
                fresh[time] = candle
        self.delivered.update(fresh)

        settled = int(min(end, now - LATE_BUCKETS * self.interval))
        self.start = max(self.start, settled - settled % self.interval)
        while self.start in self.delivered:
            self.start += self.interval
        self.delivered = {time for time in self.delivered if time >= self.start}
        return sorted(fresh.values())
