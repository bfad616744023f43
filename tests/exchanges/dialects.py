"""What each exchange's stream says. `accept` returns the symbol subscribed to, or None."""

import asyncio
import json

from .binance import aggregate
from .coinbase import trade_row
from .exchange import iso
from .kraken import slashed


class BinanceStream:
    async def accept(self, socket, symbols):
        # An unknown name gives no error, only silence.
        return {f"/ws/{symbol.lower()}@aggTrade": symbol for symbol in symbols}.get(
            socket.request.path
        )

    def greeting(self, symbol, earlier):
        return []

    def trades(self, symbol, ticks):
        return [{"e": "aggTrade", "s": symbol, **aggregate(tick), "M": True} for tick in ticks]

    def heartbeat(self, symbol, last_id, now):
        return []


class CoinbaseStream:
    async def accept(self, socket, symbols):
        asked = json.loads(await asyncio.wait_for(socket.recv(), 5))
        [symbol] = asked["product_ids"]
        if symbol in symbols and {"matches", "heartbeat"} <= set(asked["channels"]):
            return symbol
        refusal = {"type": "error", "message": "Failed to subscribe", "reason": "No such product"}
        await socket.send(json.dumps(refusal))
        return None

    def greeting(self, symbol, earlier):
        last = [match | {"type": "last_match"} for match in self.trades(symbol, earlier[-1:])]
        return [{"type": "subscriptions", "channels": []}, *last]

    def trades(self, symbol, ticks):
        common = {"type": "match", "product_id": symbol}
        return [common | {"sequence": tick.id * 137} | trade_row(tick) for tick in ticks]

    def heartbeat(self, symbol, last_id, now):
        time = iso(round(now * 1e6))
        return [{"type": "heartbeat", "product_id": symbol, "last_trade_id": last_id, "time": time}]


class KrakenStream:
    async def accept(self, socket, symbols):
        await socket.send(json.dumps({"channel": "status", "type": "update", "data": [{}]}))
        [asked] = json.loads(await socket.recv())["params"]["symbol"]
        symbol = {self.spell(symbol): symbol for symbol in symbols}.get(asked)
        answer = {"method": "subscribe", "success": symbol is not None}
        refusal = {} if symbol else {"error": f"Currency pair not supported {asked}"}
        await socket.send(json.dumps(answer | refusal))
        return symbol

    def greeting(self, symbol, earlier):
        return [message | {"type": "snapshot"} for message in self.trades(symbol, earlier)]

    def trades(self, symbol, ticks):
        common = {"symbol": self.spell(symbol), "side": "buy", "ord_type": "limit"}
        rows = [
            common | {"price": price, "qty": size, "trade_id": number, "timestamp": iso(micros)}
            for micros, number, price, size in ticks
        ]
        return [
            {"channel": "trade", "type": "update", "data": rows[first : first + 50]}
            for first in range(0, len(rows), 50)
        ]

    def heartbeat(self, symbol, last_id, now):
        return [{"channel": "heartbeat"}]

    def spell(self, symbol):
        return slashed(symbol).replace("XBT", "BTC").replace("XDG", "DOGE")


DIALECTS = {"binance": BinanceStream(), "coinbase": CoinbaseStream(), "kraken": KrakenStream()}
