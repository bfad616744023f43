"""Binance's bulk files, across the change of time unit, joined to REST."""

import pytest

from exuberance_server.feeds.venues import VENUES, binance_archive
from tests.exchanges import DAY, TRUNCATE, BinanceArchive, FakeClock, Response, random_walk, serve

NEW_YEAR = 1_735_689_600  # 2025-01-01
START = NEW_YEAR - 2 * DAY


@pytest.fixture
def clock():
    return FakeClock(NEW_YEAR + 4 * DAY + 1030)


@pytest.fixture
def name():
    return "binance"


@pytest.fixture
def archive(rig, client, clock, market, monkeypatch):
    monkeypatch.setattr(binance_archive, "PAGE", 700)
    with serve(BinanceArchive({rig.symbol: market}, clock.now)) as server:
        rig.venue = VENUES["binance"](client, rig.server.url, clock, archive_url=server.url)
        yield server


@pytest.fixture
def trades(market):
    """2,000 a day for six days, with microseconds that REST does not show."""
    market.add_trades(START + 0.000123, random_walk(12_000), spacing=43.2)
    return [tick._replace(micros=tick.micros // 1000 * 1000) for tick in market.ticks]


def files(archive):
    paths = (request.path for request in archive.requests if request.path.endswith(".zip"))
    return [path.split("-", 2)[2].removesuffix(".zip") for path in paths]


def test_old_trades_come_from_files_in_both_units_and_the_rest_over_rest(rig, archive, trades):
    assert rig.fetch_trades(since=START) == trades
    assert files(archive) == ["2024-12-30", "2024-12-31", "2025-01-01", "2025-01-02", "2025-01-03"]
    assert [request.query.get("fromId") for request in rig.server.requests] == [
        None,
        "10001",
        "11001",
        "12001",
    ]


def test_recent_trades_need_no_file(rig, archive, trades):
    assert rig.fetch_trades(since=START + 5 * DAY) == trades[10_000:]
    assert archive.requests == []


def test_reading_resumes_in_the_middle_of_a_file(rig, archive, trades):
    assert rig.fetch_trades(since=START, pages=4) + rig.fetch_trades() == trades


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: None,
        lambda lines: ["id,price,quantity,first,last,time,maker,best", *lines],
        lambda lines: lines[:900] + lines[950:],
        lambda lines: lines[:-5],
        lambda lines: [*lines[:900], "7,half a line"],
        lambda lines: [line.replace(",1735", ",9735") for line in lines],
    ],
    ids=["absent", "header", "hole", "short", "garbled", "future"],
)
def test_a_faulty_file_leaves_no_hole(rig, archive, trades, edit):
    archive.exchange.edits["2024-12-31"] = edit
    assert rig.fetch_trades(since=START) == trades
    assert "2025-01-03" in files(archive)


def test_a_file_that_fails_its_checksum_is_tried_three_times_and_not_read(rig, archive, trades):
    archive.exchange.corrupt.add("2025-01-01")
    archive.exchange.edits["2025-01-01"] = lambda lines: [row.replace(".", "") for row in lines]
    assert rig.fetch_trades(since=START) == trades
    assert files(archive).count("2025-01-01") == 3


def test_a_broken_download_is_repeated(rig, archive, trades):
    archive.script(None, TRUNCATE)
    assert rig.fetch_trades(since=START) == trades
    assert len(rig.server.requests) == 4


def test_an_archive_that_is_down_is_soon_left_alone(rig, archive, trades):
    archive.outage = Response(503)
    assert rig.fetch_trades(since=START) == trades
    assert len(archive.requests) == 9


@pytest.mark.parametrize(
    ("hole", "first_asked"), [(slice(0), 3 * DAY), (slice(100, 110), DAY + 6000)]
)
def test_old_minutes_come_from_months_then_days_then_rest(rig, archive, market, hole, first_asked):
    market.add_candles(60, START, random_walk(6 * 1440))
    archive.exchange.edits["2025-01-02"] = lambda lines: [
        line for line in lines if line not in lines[hole]
    ]
    expected = [(bar.start * 10**6, *bar[1:]) for bar in market.bars[60].values()]
    assert rig.fetch_candles(60, since=START + 30) == expected[1:]
    assert files(archive)[:3] == ["2024-12", "2025-01-01", "2025-01-02"]
    assert rig.server.requests[0].query["startTime"] == str((NEW_YEAR + first_asked) * 1000)
