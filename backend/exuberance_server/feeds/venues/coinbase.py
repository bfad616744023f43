"""Coinbase Exchange: candles in fixed windows, and trades that only page backwards."""

from datetime import UTC, datetime, timedelta
from typing import Any

from .base import TradePages, Venue
from .rows import MICROSECONDS, Candle, Trade, listed, numbers
from .transport import Reply

CANDLE_PAGE = 300
TRADE_PAGE = 1000
EPOCH = datetime.fromtimestamp(0, UTC)


class Coinbase(Venue):
    name = "coinbase"
    label = "Coinbase"
    default_url = "https://api.exchange.coinbase.com"
    weight_per_second = 5
    history_start = 1388534400  # 2014-01-01

    @classmethod
    def _spell(cls, base: str, quote: str) -> str:
        return f"{base}-{quote}"

    def _fetch_candles(
        self, symbol: str, interval: int, start: int
    ) -> tuple[Reply[list[Candle]], int]:
        # Both ends are inclusive, and one bucket too many is refused.
        end = start + CANDLE_PAGE * interval
        query = {"granularity": str(interval), "start": _iso(start), "end": _iso(end - interval)}
        return self._transport.get(f"/products/{symbol}/candles", query, parse_candles), end

    def _fetch_trades(self, symbol: str, since: int, position: Any) -> TradePages:
        """Walk back from the newest trade to those already delivered.

        Ids up to `complete` are delivered. A walk under way began at the id `newest` and goes on
        at `after`; only when it closes the gap does `complete` move up.
        """
        complete, newest, after = position or (0, 0, None)
        resumed = after is not None
        while True:
            query = {"limit": TRADE_PAGE} | ({} if after is None else {"after": after})
            reply = self._transport.get(f"/products/{symbol}/trades", query, parse_trades)
            fresh = [trade for trade in reply.value if trade.id > complete]
            newest = max([newest, *(trade.id for trade in fresh)])
            after = _next_after(reply, after, complete, since)
            if after is None:
                complete = newest
            yield fresh, (complete, newest, after)
            if after is None:
                if not resumed:
                    return
                # An old walk knows nothing of the trades made since it began.
                resumed = False


def _next_after(
    reply: Reply[list[Trade]], after: str | None, complete: int, since: int
) -> str | None:
    """Where the walk goes on, or None once the gap is closed."""
    oldest = min(reply.value, key=lambda trade: trade.id, default=None)
    if oldest is None or oldest.id <= complete + 1 or oldest.time < since:
        return None
    # A missing header alone is too weak a sign of the end to give up the rest of the gap.
    following: str = reply.headers.get("cb-after") or str(oldest.id)
    return None if following == after else following


def _iso(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def parse_candles(body: Any) -> list[Candle]:
    return [
        Candle(int(time) * MICROSECONDS, *numbers(open_, high, low, close, volume))
        for time, low, high, open_, close, volume, *_ in map(listed, listed(body))
    ]


def parse_trades(body: Any) -> list[Trade]:
    return [
        Trade(
            (datetime.fromisoformat(row["time"]) - EPOCH) // timedelta(microseconds=1),
            int(row["trade_id"]),
            *numbers(row["price"], row["size"]),
        )
        for row in listed(body)
    ]
