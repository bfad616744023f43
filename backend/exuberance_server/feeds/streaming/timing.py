"""How long a stream waits for what, in seconds, and how much it holds meanwhile."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    batch: float = 0.2
    """From one write to the next."""
    reordering: float = 0.25
    """What a missing trade is given to arrive by itself."""
    ping: float = 1.0
    stall: float = 10.0
    """A connection that is silent for this long is dropped."""
    quiet: float = 30.0
    """After this long without a trade, REST is asked whether there really was none."""
    first_pause: float = 0.5
    longest_pause: float = 60.0
    steady: float = 30.0
    """A connection that lasts this long clears the count of failures."""
    refusal: float = 300.0
    """How long REST must reject a request before its trades are given up."""
    lease: float = 10.0
    renewal: float = 2.0
    capacity: int = 200_000
    """Trades held in memory."""

    def pause(self, failures: int) -> float:
        """The wait after so many failures in a row."""
        return min(self.first_pause * (1 << min(failures - 1, 20)), self.longest_pause)
