"""Replies recorded from the real exchanges, played back through the adapters."""

import json

import pytest

from tests.exchanges import HOUR, Response


@pytest.fixture
def replay(connect, reference_data):
    """Give a rig that answers with a recording, and the recording itself."""

    def start(file):
        body = (reference_data / "replies" / f"{file}.json").read_bytes()
        rig = connect(file.partition("_")[0])
        rig.server.script(Response(200, body))
        return rig, json.loads(body)

    return start


@pytest.mark.parametrize(
    ("file", "interval", "find_rows", "columns", "time_unit"),
    [
        ("binance_klines_1m", 60, list, (0, 1, 2, 3, 4, 5), 1000),
        ("coinbase_candles_1m", 60, reversed, (0, 3, 2, 1, 4, 5), 10**6),
        ("coinbase_candles_1h", HOUR, reversed, (0, 3, 2, 1, 4, 5), 10**6),
        (
            "kraken_ohlc_1h",
            HOUR,
            lambda body: body["result"]["XBTUSDT"][:-1],
            (0, 1, 2, 3, 4, 6),
            10**6,
        ),
        (
            "bitstamp_ohlc_1h",
            HOUR,
            lambda body: body["data"]["ohlc"],
            ("timestamp", "open", "high", "low", "close", "volume"),
            10**6,
        ),
    ],
)
def test_candles(replay, file, interval, find_rows, columns, time_unit):
    rig, body = replay(file)
    expected = [
        (int(row[columns[0]]) * time_unit, *(float(row[column]) for column in columns[1:]))
        for row in find_rows(body)
    ]
    candles = rig.fetch_candles(interval, since=expected[0][0] // 10**6, pages=1)
    assert candles == expected
    for _, opening, high, low, close, _ in candles:
        assert low <= min(opening, close) <= max(opening, close) <= high


def test_coinbase_trades(replay):
    rig, [row] = replay("coinbase_trades")
    [trade] = rig.fetch_trades(pages=1)
    assert trade[1:] == (int(row["trade_id"]), float(row["price"]), float(row["size"]))
    assert row["time"].endswith(f"{trade.time % 60_000_000 / 1e6:09.6f}Z")


def test_kraken_trades(replay):
    rig, body = replay("kraken_trades")
    [row], [trade] = body["result"]["XBTUSDT"], rig.fetch_trades(pages=1)
    assert trade == (round(row[2] * 1e6), row[6], float(row[0]), float(row[1]))
    assert body["result"]["last"] in rig.cursor
