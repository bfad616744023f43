"""What all venues share: checking the request, paging, and choosing the rows to keep."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import httpx

from .errors import FeedError, excerpt
from .limiter import Clock, Limiter
from .progress import CandleProgress
from .rows import MICROSECONDS, Candle, Page, Trade, all_positive
from .transport import Reply, Transport

INTERVALS = (60, 3600, 86400)
# Seconds allowed for a venue to count the last trades of a bucket.
CLOSING_MARGIN = 5
# Binance lists names outside ASCII. No dot, slash or other character that means something in a URL.
SYMBOL = re.compile(r"\w{1,30}(-\w{1,30})?")

TradePages = Iterator[tuple[list[Trade], Any]]


class Venue(ABC):
    """One exchange. Share an instance between threads, so that they share its rate limit."""

    name: ClassVar[str]
    label: ClassVar[str]
    default_url: ClassVar[str]
    default_quote: ClassVar[str] = "USD"
    has_trades: ClassVar[bool] = True
    weight_per_second: ClassVar[float]
    # Unix seconds before which the venue has no candles, where finding that out costs requests.
    history_start: ClassVar[int] = 0

    def __init__(self, client: httpx.Client, base_url: str, clock: Clock) -> None:
        self._clock = clock
        self._limiter = Limiter(self.label, self.weight_per_second, clock)
        self._transport = Transport(
            self.label, client, base_url.rstrip("/"), clock, self._limiter, self._check_body
        )

    @classmethod
    def symbol(cls, base: str, quote: str) -> str:
        """The venue's name for a pair such as ("BTC", "USD")."""
        return cls._checked(cls._spell(cls._checked(base).upper(), cls._checked(quote).upper()))

    def candles(
        self, symbol: str, interval: int, since: int | None, cursor: str | None
    ) -> Iterator[Page[Candle]]:
        """Yield finished candles of `interval` seconds, a request a page, until caught up.

        Resumes from `cursor`, or else starts at `since` (microseconds; None for all history).
        No candle comes twice, but one that the venue published late comes after newer ones.
        """
        self._checked(symbol)
        progress = self._candle_progress(interval, since, cursor)
        running = int(self._clock.now()) // interval * interval
        # A venue may refuse a start in its future, and its clock may be behind this one.
        start = min(progress.start, running - interval)
        while True:
            reply, end = self._fetch_candles(symbol, interval, start)
            now = reply.time - CLOSING_MARGIN
            yield Page(progress.take(reply.value, end, now), progress.cursor())
            if end <= start or end + interval > now:
                return
            start = end

    def trades(self, symbol: str, since: int, cursor: str | None) -> Iterator[Page[Trade]]:
        """Yield trades, a request a page, until caught up.

        Resumes from `cursor`, or else starts at `since` (microseconds). Pages may come newest
        first.
        """
        self._checked(symbol)
        since, position = (max(since, 0), None) if cursor is None else json.loads(cursor)
        for trades, reached in self._fetch_trades(symbol, since, position):
            rows = [row for row in trades if row.time >= since and all_positive(*row[2:])]
            yield Page(sorted(rows, key=lambda row: row.id), json.dumps([since, reached]))

    @classmethod
    @abstractmethod
    def _spell(cls, base: str, quote: str) -> str:
        """Join two upper-case asset codes the venue's way."""

    @abstractmethod
    def _fetch_candles(
        self, symbol: str, interval: int, start: int
    ) -> tuple[Reply[list[Candle]], int]:
        """Fetch candles from `start`, with the time before which the reply leaves none out.

        Both times are Unix seconds. The rows may be unsorted, unfinished or out of range.
        """

    def _fetch_trades(self, symbol: str, since: int, position: Any) -> TradePages:
        """Yield each reply's trades with a JSON value that resumes after it (None at first)."""
        raise FeedError(
            f"{self.label} offers no trade history; pick another venue.", permanent=True
        )

    def _check_body(self, body: dict[str, Any]) -> None:  # noqa: B027
        """Raise the errors that only the body reveals, for venues that have any."""

    @classmethod
    def _checked(cls, symbol: str) -> str:
        if not SYMBOL.fullmatch(symbol):
            example = cls._spell("BTC", cls.default_quote)
            raise FeedError(
                f"{excerpt(repr(symbol))} is not a {cls.label} symbol; write it like {example}.",
                permanent=True,
            )
        return symbol

    def _candle_progress(
        self, interval: int, since: int | None, cursor: str | None
    ) -> CandleProgress:
        if interval not in INTERVALS:
            raise FeedError(
                f"{self.label} candles of {interval} seconds are not supported; "
                "choose a minute, an hour or a day.",
                permanent=True,
            )
        if cursor is not None:
            return CandleProgress.from_cursor(interval, cursor)
        earliest = max(since or 0, self.history_start * MICROSECONDS)
        first_bucket = -(-earliest // (interval * MICROSECONDS))
        return CandleProgress(interval, first_bucket * interval)
