"""What each venue's WebSocket stream of trades is told, and what its messages mean."""

from .base import Dialect, Heartbeat, StreamError
from .binance import Binance
from .coinbase import Coinbase
from .kraken import Kraken

DIALECTS: dict[str, Dialect] = {
    dialect.name: dialect for dialect in (Binance(), Coinbase(), Kraken())
}

__all__ = ["DIALECTS", "Dialect", "Heartbeat", "StreamError"]
