"""Trades that have arrived and are not yet stored."""

import threading
import time
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field

from exuberance_server.feeds.venues import NO_ID, Trade


@dataclass
class Link:
    """What is known of one connection."""

    open: bool = False
    """Between its first sign of life and its end."""
    highest: int = NO_ID
    """The highest id that it has sent or spoken of."""
    latest: Trade | None = None
    quiet_since: float = field(default_factory=time.monotonic)
    checked: bool = False
    """Whether the time before it opened has been covered over REST."""
    heard: int = 0
    """The venue's time at a heartbeat, before which every message is in the inbox."""
    fault: str | None = None
    """Set to have it dropped, and the trades that are held with it."""


class Inbox:
    """Holds trades by id, so repeats vanish and order does not matter.

    When it is full the earliest arrivals make room. They become a hole, which REST fills.
    """

    def __init__(self, capacity: int) -> None:
        self.link = Link()
        self._capacity = capacity
        self._trades: OrderedDict[int, Trade] = OrderedDict()
        self._stored = NO_ID
        self._lock = threading.Lock()

    def add(self, trades: Iterable[Trade]) -> None:
        with self._lock:
            for trade in trades:
                if trade.id > self._stored:
                    self._trades[trade.id] = trade
            while len(self._trades) > self._capacity:
                self._trades.popitem(last=False)

    def settle(self, stored: int) -> None:
        """Learn that the feed has everything up to this id."""
        with self._lock:
            if stored > self._stored:
                for number in self._held(stored):
                    del self._trades[number]
                self._stored = stored

    def run(self, most: int) -> list[Trade]:
        """The trades that follow on from the stored ones. They stay until they are settled."""
        run: list[Trade] = []
        with self._lock:
            while len(run) < most and (trade := self._trades.get(self._stored + len(run) + 1)):
                run.append(trade)
        return run

    def lacks(self, up_to: int) -> bool:
        """Say whether some id up to this one is neither stored nor held."""
        with self._lock:
            return any(n not in self._trades for n in range(self._stored + 1, up_to + 1))

    def held(self, up_to: int) -> list[Trade]:
        with self._lock:
            return [self._trades[number] for number in self._held(up_to)]

    def clear(self) -> None:
        with self._lock:
            self._trades.clear()

    def _held(self, up_to: int) -> list[int]:
        if up_to - self._stored < len(self._trades):
            return [n for n in range(self._stored + 1, up_to + 1) if n in self._trades]
        return [number for number in self._trades if number <= up_to]
