"""Binance: the address is the subscription, and there are no heartbeats."""

from typing import Any
from urllib.parse import quote

from exuberance_server.feeds.venues import Trade
from exuberance_server.feeds.venues.binance import parse_trade
from exuberance_server.feeds.venues.errors import excerpt

from .base import Dialect, StreamError


class Binance(Dialect):
    name = "binance"
    default_url = "wss://data-stream.binance.vision"
    connections_per_second = 0.5  # Half of the 300 allowed in five minutes.
    has_heartbeats = False

    def path(self, symbol: str) -> str:
        # Aggregated trades, as their ids are the ones that REST can seek.
        return f"/ws/{quote(symbol.lower())}@aggTrade"

    def read(self, message: Any, symbol: str) -> list[Trade] | None:
        kind = message.get("e")
        if kind == "aggTrade" and message["s"] == symbol:
            return [parse_trade(message)]
        if kind == "serverShutdown":
            raise StreamError("is being restarted")
        if "code" in message:
            raise StreamError(f"reported a fault ({excerpt(message.get('msg'))})")
        return None
