"""Candles and trades from the public REST interfaces of exchanges."""

from .base import CLOSING_MARGIN, Venue
from .binance import Binance
from .bitstamp import Bitstamp
from .coinbase import Coinbase
from .errors import FeedError
from .kraken import Kraken
from .limiter import Clock
from .rows import NO_ID, Candle, Page, Trade

VENUES: dict[str, type[Venue]] = {
    venue.name: venue for venue in (Bitstamp, Coinbase, Binance, Kraken)
}

__all__ = [
    "CLOSING_MARGIN",
    "NO_ID",
    "VENUES",
    "Candle",
    "Clock",
    "FeedError",
    "Page",
    "Trade",
    "Venue",
]
