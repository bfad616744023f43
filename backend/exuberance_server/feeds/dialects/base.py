"""What a venue's stream has to say about itself."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from exuberance_server.feeds.venues import NO_ID, Trade


class StreamError(Exception):
    """A reason to connect afresh. Its text completes "The venue's stream ..."."""


class Heartbeat(NamedTuple):
    """A sign of life, with the venue's time and its last trade's id where it gives them."""

    time: int | None = None
    last_id: int = NO_ID


class Dialect(ABC):
    name: ClassVar[str]
    """That of the `Venue` whose trade ids the stream uses."""
    default_url: ClassVar[str]
    connections_per_second: ClassVar[float]
    has_heartbeats: ClassVar[bool] = True
    """Without them, a quiet stream is pinged."""

    def path(self, symbol: str) -> str:
        """What follows the stream's address."""
        return ""

    def subscription(self, symbol: str) -> dict[str, Any] | None:
        """The message to send on connecting, if one is needed."""
        return None

    @abstractmethod
    def read(self, message: Any, symbol: str) -> list[Trade] | Heartbeat | None:
        """Interpret a JSON message; None if it is of no interest. Raise StreamError to give up."""
