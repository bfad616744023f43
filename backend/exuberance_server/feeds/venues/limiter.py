"""The pace of requests to one venue."""

import math
import threading
from typing import Protocol

from .errors import FeedError

LONGEST_SLEEP = 30.0
# A shorter wait can vanish in the rounding of a Unix time, and would then never end.
SHORTEST_SLEEP = 1e-4


class Clock(Protocol):
    """Unix time in seconds, and every wait. `sleep` may raise to stop the caller."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class Limiter:
    """Spaces the requests of all threads evenly, and holds them all back on demand."""

    def __init__(self, label: str, weight_per_second: float, clock: Clock) -> None:
        self._label = label
        self._weight_per_second = weight_per_second
        self._clock = clock
        self._lock = threading.Lock()
        self._last_sent = -math.inf
        self._spacing = 0.0
        self._held_until = -math.inf
        self._refused_until = -math.inf
        self._refusal_cause = ""

    def acquire(self, weight: float) -> None:
        """Wait for a turn to send, or raise FeedError during a long hold."""
        # Look again after each sleep: another thread may have sent, or been told to stop.
        while wait := self._take_turn(weight):
            self._clock.sleep(wait)

    def hold(self, seconds: float, cause: str) -> None:
        """Send nothing for a while. Callers sleep through a short hold; a long one refuses them."""
        with self._lock:
            until = self._clock.now() + seconds
            if seconds <= LONGEST_SLEEP:
                self._held_until = max(self._held_until, until)
            elif until > self._refused_until:
                self._refused_until, self._refusal_cause = until, cause

    def refuse_if_held(self) -> None:
        """Raise FeedError during a long hold."""
        remaining = self._refused_until - self._clock.now()
        if remaining > 0:
            raise FeedError(
                f"{self._label} {self._refusal_cause}; "
                f"wait {_in_words(remaining)} or pick another venue.",
                retry_after=remaining,
            )

    def _take_turn(self, weight: float) -> float:
        """Take the turn and return zero, or return the seconds until the next one."""
        with self._lock:
            self.refuse_if_held()
            now = self._clock.now()
            # A system clock that is set back must not stall the venue for as long.
            self._last_sent = min(self._last_sent, now)
            self._held_until = min(self._held_until, now + LONGEST_SLEEP)
            wait = max(self._last_sent + self._spacing, self._held_until) - now
            if wait > SHORTEST_SLEEP:
                return wait
            self._last_sent, self._spacing = now, weight / self._weight_per_second
            return 0.0


def _in_words(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 120 else f"{math.ceil(seconds / 60)} minutes"
