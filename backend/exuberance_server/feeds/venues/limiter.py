"""The pace of requests to one venue."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from .errors import FeedError

LONGEST_SLEEP = 30.0
# A shorter wait can vanish in the rounding of a Unix time, and would then never end.
SHORTEST_SLEEP = 1e-4


class Clock(Protocol):
    """Unix time in seconds, and every wait. `sleep` may raise to stop the caller."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


@dataclass
class Pace:
    """What the callers of one venue must agree on."""

    last_sent: float = -math.inf
    spacing: float = 0.0
    held_until: float = -math.inf
    refused_until: float = -math.inf
    refusal_cause: str = ""


Paces: TypeAlias = Callable[[str], AbstractContextManager[Pace]]
"""Lends the pace of this name to one caller at a time, and keeps the changes."""


class Limiter:
    """Spaces the requests of all threads evenly, and holds them all back on demand.

    With `paces`, so it does those of all other limiters that have the same label and `paces`.
    """

    def __init__(
        self, label: str, weight_per_second: float, clock: Clock, paces: Paces | None = None
    ) -> None:
        self._label = label
        self._weight_per_second = weight_per_second
        self._clock = clock
        self._paces = paces or _private_pace()

    def acquire(self, weight: float) -> None:
        """Wait for a turn to send, or raise FeedError during a long hold."""
        # Look again after each sleep: another thread may have sent, or been told to stop.
        while wait := self._take_turn(weight):
            self._clock.sleep(wait)

    def hold(self, seconds: float, cause: str) -> None:
        """Send nothing for a while. Callers sleep through a short hold; a long one refuses them."""
        until = self._clock.now() + seconds
        with self._paces(self._label) as pace:
            if seconds <= LONGEST_SLEEP:
                pace.held_until = max(pace.held_until, until)
            elif until > pace.refused_until:
                pace.refused_until, pace.refusal_cause = until, cause

    def refuse_if_held(self) -> None:
        """Raise FeedError during a long hold."""
        with self._paces(self._label) as pace:
            self._refuse_if_held(pace)

    def _refuse_if_held(self, pace: Pace) -> None:
        remaining = pace.refused_until - self._clock.now()
        if remaining > 0:
            raise FeedError(
                f"{self._label} {pace.refusal_cause}; "
                f"wait {_in_words(remaining)} or pick another venue.",
                retry_after=remaining,
            )

    def _take_turn(self, weight: float) -> float:
        """Take the turn and return zero, or return the seconds until the next one."""
        with self._paces(self._label) as pace:
            self._refuse_if_held(pace)
            now = self._clock.now()
            # A system clock that is set back must not stall the venue for as long.
            pace.last_sent = min(pace.last_sent, now)
            pace.held_until = min(pace.held_until, now + LONGEST_SLEEP)
            wait = max(pace.last_sent + pace.spacing, pace.held_until) - now
            if wait > SHORTEST_SLEEP:
                return wait
            pace.last_sent, pace.spacing = now, weight / self._weight_per_second
            return 0.0


def _private_pace() -> Paces:
    lock, pace = threading.Lock(), Pace()

    @contextmanager
    def lend(_name: str) -> Iterator[Pace]:
        with lock:
            yield pace

    return lend


def _in_words(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 120 else f"{math.ceil(seconds / 60)} minutes"
