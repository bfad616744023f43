import pytest

from exuberance_server.feeds.venues import VENUES, FeedError

MISSPELT = ["", "..", "btc/usd", "btcusd?step=1", "btcusd#", "btc%2fusd", "btc usd", "btcusd\n"]


@pytest.mark.parametrize(
    ("name", "base", "symbol"),
    [
        ("bitstamp", "BTC", "btcusd"),
        ("coinbase", "btc", "BTC-USD"),
        ("binance", "BTC", "BTCUSD"),
        ("kraken", "btc", "XBTUSD"),
        ("kraken", "DOGE", "XDGUSD"),
    ],
)
def test_spelling(name, base, symbol):
    assert VENUES[name].symbol(base, "USD") == symbol


def test_a_symbol_cannot_alter_the_request(rig):
    for rig.symbol in MISSPELT:
        for attempt in (rig.fetch_candles, rig.fetch_trades):
            with pytest.raises(FeedError, match="write it like") as caught:
                attempt()
            assert caught.value.permanent
        with pytest.raises(FeedError):
            rig.venue.symbol(rig.symbol, "USD")
    assert rig.server.requests == []


def test_a_symbol_need_not_be_ascii(rig, market):
    rig.symbol = rig.venue.symbol("泡沫", "USDT")
    rig.server.exchange.markets[rig.symbol] = market
    assert rig.fetch_candles() == []
