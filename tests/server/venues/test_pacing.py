import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from exuberance_server.feeds.venues import FeedError
from exuberance_server.feeds.venues.limiter import Limiter
from tests.exchanges import Response


def test_a_busy_caller_stays_within_the_limit(rig):
    for _ in range(30):
        rig.fetch_candles()
    assert rig.server.exchange.throttled == 0


def test_binance_is_paced_by_weight(connect, clock):
    rig = connect("binance")
    for fetch in (rig.fetch_candles, rig.fetch_trades, rig.fetch_candles):
        rig.cursor = None
        fetch()
    assert clock.sleeps == pytest.approx([2 / 50, 4 / 50], abs=1e-5)


def test_binance_counts_what_other_programs_spend(connect, clock):
    rig = connect("binance")
    clock.time += 40
    rig.server.exchange.spent[clock.time // 60] = 5998
    rig.fetch_candles()
    rig.fetch_candles()
    assert clock.sleeps == [20]
    assert rig.server.exchange.throttled == 0


def test_one_callers_last_refusal_holds_back_the_next(connect, clock):
    rig = connect("coinbase")
    rig.server.script(*[Response(429, headers={"Retry-After": 25})] * 5)
    with pytest.raises(FeedError, match="limiting requests") as caught:
        rig.fetch_candles()
    assert caught.value.retry_after == 25
    rig.fetch_trades()
    assert rig.server.requests[-1].time - rig.server.requests[-2].time == 25


def test_threads_share_one_pace():
    limiter = Limiter("Venue", 200, SimpleNamespace(now=time.monotonic, sleep=time.sleep))
    began = time.monotonic()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(limiter.acquire, [1] * 41))
    assert time.monotonic() - began >= 0.19


def test_a_hold_reaches_a_caller_that_is_already_waiting(clock):
    def sleep(seconds):
        if not clock.sleeps:
            limiter.hold(10, "is busy")
        clock.sleep(seconds)

    limiter = Limiter("Venue", 1, SimpleNamespace(now=clock.now, sleep=sleep))
    limiter.acquire(1)
    limiter.acquire(1)
    assert clock.sleeps == [1, 9]


def test_a_clock_set_back_does_not_stall_the_venue(clock):
    limiter = Limiter("Venue", 1, clock)
    limiter.acquire(1)
    clock.time -= 3600
    limiter.acquire(1)
    assert clock.sleeps == [1]
