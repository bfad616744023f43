import math
from datetime import UTC, datetime

import pytest

from exuberance_server.feeds.venues import CLOSING_MARGIN, FeedError
from exuberance_server.feeds.venues.progress import LATE_BUCKETS
from tests.exchanges import DAY, HOUR, Response, random_walk

with_full_history = pytest.mark.parametrize("name", ["bitstamp", "coinbase", "binance"])


@pytest.fixture
def listed(market, clock):
    """List `count` finished candles, then the running one and more to come. Return the former."""

    def add(count, interval=HOUR):
        market.add_candles(interval, clock.now() - count * interval, random_walk(count + 30))
        return [(bar.start * 10**6, *bar[1:]) for bar in market.bars[interval].values()][:count]

    return add


def seconds(candle):
    return candle[0] // 10**6


@pytest.mark.parametrize("interval", [60, HOUR, DAY])
def test_finished_candles_arrive_exactly(rig, listed, clock, interval):
    clock.time += 30
    finished = listed(50, interval)
    assert rig.fetch_candles(interval, seconds(finished[0])) == finished
    assert len(rig.server.requests) == 1


@with_full_history
def test_all_history_is_paged_within_the_rate_limit(rig, listed):
    finished = listed(2500, DAY)
    assert rig.fetch_candles(DAY, since=None) == finished
    assert rig.server.exchange.throttled == 0


def test_kraken_has_only_its_latest_candles(connect, listed):
    finished = listed(1000)
    assert connect("kraken").fetch_candles(since=None) == finished[-719:]


def test_bitstamp_reaches_back_to_its_first_day(connect, market):
    first = int(datetime(2011, 8, 18, tzinfo=UTC).timestamp())
    market.add_candles(DAY, first, [10.9])
    assert [seconds(row) for row in connect("bitstamp").fetch_candles(DAY, None)] == [first]


@pytest.mark.parametrize(("offset", "first"), [(-1, 10), (0, 10), (1, 11)])
def test_since_bounds_the_start_of_a_candle(rig, listed, offset, first):
    finished = listed(20)
    assert rig.fetch_candles(since=seconds(finished[10]) + offset) == finished[first:]


def test_a_future_since_waits_for_its_time(rig, listed, clock):
    listed(5)
    assert rig.fetch_candles(since=clock.time + 2 * HOUR) == []
    clock.time += 5 * HOUR
    assert len(rig.fetch_candles(since=None)) == 2


@with_full_history
def test_a_page_at_a_time_crosses_empty_stretches(rig, listed, market):
    finished = listed(3600)
    for candle in finished[1100:2300]:
        del market.bars[HOUR][seconds(candle)]
    since = seconds(finished[0]) - 2500 * HOUR
    rows = [row for _ in range(25) for row in rig.fetch_candles(since=since, pages=1)]
    assert rows == finished[:1100] + finished[2300:]
    assert len(rig.server.requests) == 25


def test_a_candle_comes_once_when_it_has_closed(rig, listed, market, clock):
    running = seconds(listed(5)[-1]) + HOUR
    rig.fetch_candles()
    clock.time = running + HOUR + 1
    assert rig.fetch_candles() == []
    clock.time += CLOSING_MARGIN
    assert rig.fetch_candles() == [(running * 10**6, *market.bars[HOUR][running][1:])]
    assert rig.fetch_candles() == []


@pytest.mark.parametrize("lag", [1900, 3 * HOUR])
def test_a_clock_that_runs_ahead_finishes_nothing_early(connect, name, listed, clock, lag):
    finished, rig = listed(10), connect(name, lag)
    early = rig.fetch_candles()
    assert early == finished[: -math.ceil(lag / HOUR)]
    clock.time += lag
    assert early + rig.fetch_candles() == finished


def test_a_candle_that_closes_during_the_request_is_not_finished(rig, listed, clock, monkeypatch):
    finished, answer = listed(5), rig.server.exchange.answer

    def slowly(request):
        clock.time += HOUR
        return answer(request)

    monkeypatch.setattr(rig.server.exchange, "answer", slowly)
    assert rig.fetch_candles(pages=1) == finished


@pytest.mark.parametrize(
    ("headers", "count"), [({"Date": None}, 1), ({"Date": "noon"}, 1), ({"Age": 1900}, 0)]
)
def test_missing_dates_and_cached_replies(connect, clock, headers, count):
    rig = connect("coinbase")
    rig.server.script(Response(200, [[clock.time - 5400, 1, 4, 2, 3, 5]], headers))
    assert len(rig.fetch_candles()) == count


@pytest.mark.parametrize("index", [-1, -4])
def test_a_late_candle_is_picked_up(rig, listed, market, clock, index):
    finished = listed(10)
    late = market.bars[HOUR].pop(seconds(finished[index]))
    assert len(rig.fetch_candles()) == 9
    clock.time += DAY
    assert len(rig.fetch_candles()) == 24
    market.bars[HOUR][late.start] = late
    assert rig.fetch_candles() == [finished[index]]


def test_an_old_hole_is_given_up(rig, listed, market):
    finished = listed(LATE_BUCKETS + 400)
    del market.bars[HOUR][seconds(finished[5])]
    rig.fetch_candles(since=seconds(finished[0]))
    rig.server.requests.clear()
    assert rig.fetch_candles() == []
    assert len(rig.server.requests) == 1
    assert len(rig.cursor) < 30


@pytest.mark.parametrize("price", [0.0, -1.0, math.nan, math.inf])
@pytest.mark.parametrize("name", ["bitstamp", "coinbase"])
def test_a_candle_with_a_bad_price_is_left_out(rig, listed, market, price):
    finished, bars = listed(5), market.bars[HOUR]
    spoiled = seconds(finished.pop(2))
    bars[spoiled] = bars[spoiled]._replace(low=price)
    assert rig.fetch_candles() == finished


def test_a_null_spoils_only_its_own_row(connect, clock):
    rig, start = connect("coinbase"), clock.time - 5400
    rig.server.script(Response(200, [[start, None, 4, 2, 3, 5], [start - HOUR, 1, 4, 2, 3, 5]]))
    assert rig.fetch_candles() == [((start - HOUR) * 10**6, 2, 4, 1, 3, 5)]


def test_an_empty_reply_from_binance_skips_nothing(connect, listed):
    finished, rig = listed(500), connect("binance")
    rig.server.script(Response(200, []))
    assert rig.fetch_candles(since=None) == []
    assert rig.fetch_candles() == finished


def test_other_intervals_are_refused(rig):
    with pytest.raises(FeedError, match="7 seconds") as caught:
        rig.fetch_candles(7)
    assert caught.value.permanent
