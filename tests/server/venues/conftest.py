from contextlib import ExitStack
from dataclasses import dataclass

import httpx
import pytest

from exuberance_server.feeds.venues import VENUES, Venue
from tests.exchanges import EXCHANGES, HOUR, FakeClock, Market, serve
from tests.exchanges.server import Server

NOW = 1_717_245_000  # 2024-06-01 12:30 UTC


@dataclass
class Rig:
    """An adapter and its local exchange. `fetch_*` keep the cursor, as a caller would."""

    venue: Venue
    symbol: str
    server: Server
    cursor: str | None = None

    def fetch_candles(self, interval=HOUR, since=NOW - 100 * HOUR, pages=None):
        since = None if since is None else since * 10**6
        return self._collect(self.venue.candles(self.symbol, interval, since, self.cursor), pages)

    def fetch_trades(self, since=0, pages=None):
        return self._collect(self.venue.trades(self.symbol, round(since * 1e6), self.cursor), pages)

    def _collect(self, pages, most):
        rows = []
        for count, page in enumerate(pages, start=1):
            assert count < 1000, "paging does not end"
            assert page.rows == sorted(page.rows)
            rows += page.rows
            self.cursor = page.cursor
            if count == most:
                break
        return rows


@pytest.fixture
def clock():
    return FakeClock(NOW)


@pytest.fixture
def market():
    return Market()


@pytest.fixture(scope="session")
def client():
    # It follows redirects so that the tests show the adapters declining to.
    with httpx.Client(trust_env=False, follow_redirects=True) as client:
        yield client


@pytest.fixture
def connect(client, clock, market):
    """Start an exchange that lists `market`. `lag` is how far its clock is behind ours."""
    with ExitStack() as stack:

        def start(name, lag=0, client=client, clock=clock):
            kind = VENUES[name]
            symbol = kind.symbol("BTC", kind.default_quote)
            exchange = EXCHANGES[name]({symbol: market}, now=lambda: clock.now() - lag)
            server = stack.enter_context(serve(exchange))
            return Rig(kind(client, server.url, clock), symbol, server)

        yield start


@pytest.fixture(params=VENUES)
def name(request):
    return request.param


@pytest.fixture
def rig(connect, name):
    return connect(name)
