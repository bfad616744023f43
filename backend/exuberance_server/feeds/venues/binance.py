"""Binance spot: requests are rationed by weight, and some regions are refused."""

from collections.abc import Callable, Mapping
from typing import Any

import httpx

from .base import CandleWindow, TradePages, Venue
from .binance_archive import Archive
from .rows import MICROSECONDS, Candle, Trade, listed, numbers
from .transport import Reply, Value

PAGE = 1000
INTERVAL_NAMES = {60: "1m", 3600: "1h", 86400: "1d"}
NEARLY_SPENT = 5400  # of the 6000 weight that an address has each minute


class Binance(Venue):
    name = "binance"
    label = "Binance"
    default_url = "https://data-api.binance.vision"
    default_archive_url = "https://data.binance.vision"
    default_quote = "USDT"
    weight_per_second = 50

    @classmethod
    def _spell(cls, base: str, quote: str) -> str:
        return base + quote

    def _fetch_candles(self, symbol: str, interval: int, start: int) -> CandleWindow:
        query = {"symbol": symbol, "interval": INTERVAL_NAMES[interval], "startTime": start * 1000}
        reply = self._get("klines", query, parse_candles, weight=2)
        return reply, max((row.time // MICROSECONDS + 1 for row in reply.value), default=start)

    def _candle_source(self) -> Callable[[str, int, int], CandleWindow]:
        archive = self._archive()

        def fetch(symbol: str, interval: int, start: int) -> CandleWindow:
            # Of longer candles, a request brings more than a month's file does.
            if interval == 60 and (candles := archive.minutes_from(symbol, start)):
                end = candles[-1].time // MICROSECONDS + interval
                return Reply(candles, httpx.Headers(), self._clock.now()), end
            return self._fetch_candles(symbol, interval, start)

        return fetch

    def _fetch_trades(self, symbol: str, since: int, position: Any) -> TradePages:
        archive = self._archive()
        while True:
            # Seek by time only once: paging by it would lose trades that share a millisecond.
            seek = {"startTime": since // 1000} if position is None else {"fromId": position}
            trades = self._get(
                "aggTrades", {"symbol": symbol, **seek}, parse_trades, weight=4
            ).value
            # Placeholders with no price count here, and are dropped later.
            asked, position = position, max((row.id + 1 for row in trades), default=position)
            yield trades, position
            if len(trades) < PAGE or position == asked:
                return
            for archived in archive.trades_after(symbol, max(trades, key=lambda row: row.id)):
                position = self._position_after(archived[-1])
                yield archived, position

    @classmethod
    def _position_after(cls, trade: Trade) -> Any:
        return trade.id + 1

    @classmethod
    def _last_id(cls, position: Any) -> int:
        return int(position) - 1

    def _archive(self) -> Archive:
        return Archive(self._transport.client, self._archive_url, self._clock)

    def _get(
        self, endpoint: str, query: Mapping[str, Any], parse: Callable[[Any], Value], weight: int
    ) -> Reply[Value]:
        reply = self._transport.get(f"/api/v3/{endpoint}", {**query, "limit": PAGE}, parse, weight)
        # Other programs at this address spend the same budget, and overspending ends in a ban.
        spent = reply.headers.get("X-MBX-USED-WEIGHT-1M", "")
        if spent.isdecimal() and int(spent) >= NEARLY_SPENT:
            self._limiter.hold(60 - reply.time % 60, "allows this address no more this minute")
        return reply


def parse_candles(body: Any) -> list[Candle]:
    return [
        Candle(int(time) * 1000, *numbers(open_, high, low, close, volume))
        for time, open_, high, low, close, volume, *_ in map(listed, listed(body))
    ]


def parse_trades(body: Any) -> list[Trade]:
    return [parse_trade(row) for row in listed(body)]


def parse_trade(row: Any) -> Trade:
    return Trade(int(row["T"]) * 1000, int(row["a"]), *numbers(row["p"], row["q"]))
