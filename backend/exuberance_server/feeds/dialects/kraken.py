"""Kraken's version 2: several trades a message, and bare heartbeats."""

from typing import Any

from exuberance_server.feeds.venues import Trade
from exuberance_server.feeds.venues.errors import excerpt
from exuberance_server.feeds.venues.rows import iso_micros, listed, numbers

from .base import Dialect, Heartbeat, StreamError


class Kraken(Dialect):
    name = "kraken"
    default_url = "wss://ws.kraken.com/v2"
    connections_per_second = 0.2  # About 150 in ten minutes earn a ban.

    def subscription(self, symbol: str) -> dict[str, Any]:
        # The snapshot's 50 trades often close the gap of a reconnection.
        wanted = {"channel": "trade", "symbol": [symbol], "snapshot": True}
        return {"method": "subscribe", "params": wanted}

    def read(self, message: Any, symbol: str) -> list[Trade] | Heartbeat | None:
        if message.get("success") is False:
            raise StreamError(f"refused the subscription ({excerpt(message.get('error'))})")
        channel = message.get("channel")
        if channel == "trade":
            return [_trade(row) for row in listed(message["data"]) if row["symbol"] == symbol]
        return Heartbeat() if channel == "heartbeat" else None


def _trade(row: Any) -> Trade:
    time = iso_micros(row["timestamp"])
    return Trade(time, int(row["trade_id"]), *numbers(row["price"], row["qty"]))
