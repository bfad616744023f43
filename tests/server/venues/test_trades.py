import math

import pytest

from exuberance_server.feeds.venues import VENUES, FeedError
from tests.exchanges import Response, random_walk
from tests.exchanges.coinbase import trade_row


@pytest.fixture(params=[name for name, venue in VENUES.items() if venue.has_trades])
def name(request):
    return request.param


@pytest.fixture
def start(clock):
    return clock.now() - 10_000


def by_id(trades):
    return sorted(trades, key=lambda trade: trade.id)


@pytest.mark.parametrize("count", [0, 1, 999, 1000, 1001, 3500])
def test_every_trade_arrives_once(rig, market, start, count):
    market.add_trades(start, random_walk(count), spacing=0.123)
    assert by_id(rig.fetch_trades()) == market.ticks
    assert rig.fetch_trades() == []
    assert rig.server.exchange.throttled == 0


def test_since_is_inclusive_and_older_history_is_not_walked(rig, market, start):
    market.add_trades(start, random_walk(5000))
    assert by_id(rig.fetch_trades(since=start + 3500)) == market.ticks[3500:]
    assert len(rig.server.requests) == 2


def test_trades_that_share_an_instant_survive_a_page_break(rig, market, start):
    market.add_trades(start, random_walk(2500), spacing=0)
    assert by_id(rig.fetch_trades()) == market.ticks


@pytest.mark.parametrize("name", ["coinbase", "kraken"])
def test_microseconds_are_kept(rig, market, start):
    market.add_trades(start, random_walk(50), spacing=0.000007)
    assert rig.fetch_trades() == market.ticks


@pytest.mark.parametrize("pages", [1, 2, 3])
def test_abandoning_a_growing_market_loses_nothing(rig, market, start, pages):
    market.add_trades(start, random_walk(3300), spacing=0.01)
    rows = []
    for visit, arrivals in enumerate([1200, 0, 7, 2100], start=1):
        rows += rig.fetch_trades(since=start + 1, pages=pages)
        market.add_trades(start + 100 * visit, random_walk(arrivals), spacing=0.01)
    assert by_id(rows + rig.fetch_trades()) == market.ticks[100:]


def test_resuming_also_reaches_the_trades_made_meanwhile(rig, market, start):
    market.add_trades(start, random_walk(2500))
    rows = rig.fetch_trades(pages=1)
    market.add_trades(start + 3000, random_walk(10))
    assert by_id(rows + rig.fetch_trades()) == market.ticks


def test_a_cursor_remembers_since_before_the_first_trade(rig, market, start):
    market.add_trades(start, random_walk(10))
    assert rig.fetch_trades(since=start + 100) == []
    market.add_trades(start + 200, random_walk(10))
    assert rig.fetch_trades(since=start + 5000) == market.ticks[10:]


def test_a_failure_midway_loses_nothing(rig, market, start):
    market.add_trades(start, random_walk(2500))
    rows = rig.fetch_trades(pages=1)
    rig.server.outage = Response(502)
    with pytest.raises(FeedError):
        rig.fetch_trades()
    rig.server.outage = None
    assert by_id(rows + rig.fetch_trades()) == market.ticks


def test_whole_pages_without_a_price_are_passed_over(rig, market, start):
    market.add_trades(start, [5.0, *[0.0] * 2100, math.nan, -1.0, math.inf, 6.0])
    assert by_id(rig.fetch_trades()) == [market.ticks[0], market.ticks[-1]]


def test_ids_may_jump(rig, market, start):
    market.add_trades(start, random_walk(4000))
    del market.ticks[::2]
    assert by_id(rig.fetch_trades()) == market.ticks


def test_krakens_cursor_goes_back_unchanged(connect, start):
    rig, last = connect("kraken"), "1717235000000400003"
    row = ["5", "1", start, "b", "m", "", 1]
    rig.server.script(Response(200, {"error": [], "result": {"XXBTZUSD": [row], "last": last}}))
    rig.fetch_trades()
    rig.fetch_trades()
    assert rig.server.requests[-1].query["since"] == last


def test_bitstamp_has_no_trades(connect):
    with pytest.raises(FeedError, match="no trade history") as caught:
        connect("bitstamp").fetch_trades()
    assert caught.value.permanent


@pytest.mark.parametrize("name", ["coinbase"])
@pytest.mark.parametrize(("first_id", "first_wanted"), [(1, 999), (700_000_000, 0), (7, 4321)])
def test_coinbase_is_read_oldest_first_across_unused_ids(
    rig, market, start, first_id, first_wanted
):
    market.add_trades(start, random_walk(9000))
    market.ticks[:] = [
        tick._replace(id=first_id + index + 10**5 * (index > 6000))
        for index, tick in enumerate(market.ticks)
    ]
    assert rig.fetch_trades(since=start + first_wanted) == market.ticks[first_wanted:]
    assert len(rig.server.requests) < 100


@pytest.mark.parametrize("name", ["coinbase"])
def test_a_page_other_than_the_one_asked_for_is_not_taken_for_a_gap(rig, market, start):
    market.add_trades(start, random_walk(3000))
    rig.server.outage = Response(200, [trade_row(tick) for tick in market.ticks[-1000:]])
    with pytest.raises(FeedError, match="other trades than were asked for"):
        rig.fetch_trades()


@pytest.mark.parametrize(
    ("symbol", "streamed"), [("XBTUSDT", "BTC/USDT"), ("XDGUSD", "DOGE/USD"), ("SUSD", "S/USD")]
)
def test_krakens_stream_has_its_own_symbols(connect, market, symbol, streamed):
    rig = connect("kraken")
    rig.server.exchange.markets[symbol] = market
    assert rig.venue.stream_symbol(symbol) == streamed
