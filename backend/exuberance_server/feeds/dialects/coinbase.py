"""Coinbase Exchange: its heartbeats name the last trade, so a loss shows within a second."""

from typing import Any

from exuberance_server.feeds.venues import NO_ID, Trade
from exuberance_server.feeds.venues.coinbase import parse_trade
from exuberance_server.feeds.venues.errors import excerpt
from exuberance_server.feeds.venues.rows import iso_micros

from .base import Dialect, Heartbeat, StreamError


class Coinbase(Dialect):
    name = "coinbase"
    default_url = "wss://ws-feed.exchange.coinbase.com"
    connections_per_second = 2

    def subscription(self, symbol: str) -> dict[str, Any]:
        return {"type": "subscribe", "product_ids": [symbol], "channels": ["matches", "heartbeat"]}

    def read(self, message: Any, symbol: str) -> list[Trade] | Heartbeat | None:
        kind = message.get("type")
        if kind == "error":
            said = message.get("reason") or message.get("message")
            raise StreamError(f"reported a fault ({excerpt(said)})")
        if message.get("product_id") != symbol:
            return None
        if kind in ("match", "last_match"):
            return [parse_trade(message)]
        if kind == "heartbeat":
            # The id has been seen stuck at zero.
            return Heartbeat(iso_micros(message["time"]), int(message["last_trade_id"]) or NO_ID)
        return None
