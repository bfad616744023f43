"""Whatever a stream does, the stored trades are the market's."""

import json
import random
import time
from datetime import datetime

import pytest

from exuberance_server.feeds.dialects import DIALECTS
from exuberance_server.feeds.streaming.inbox import Inbox
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import Trade
from exuberance_server.moments import EPOCH
from tests.exchanges import DROP, REGION_BLOCKED, STALL, Response, random_walk

on_every_venue = pytest.mark.parametrize("venue", DIALECTS)


def without(*ids):
    return lambda ticks: [tick for tick in ticks if tick.id not in ids]


@on_every_venue
def test_a_sound_stream_needs_no_requests(rig):
    rig.start()
    began = time.time()
    rig.wait(lambda: rig.feed().complete_until.timestamp() > began)
    asked = len(rig.rest.requests)
    rig.live.play(random_walk(500), rate=2000)
    rig.wait_for_all()
    rig.pull()
    assert (len(rig.rest.requests), rig.stream.attempts) == (asked, 1)


@on_every_venue
def test_lost_repeated_and_reordered_trades_are_put_right(rig):
    generator, delayed = random.Random(0), []

    def mangle(ticks):
        sent = [tick for tick in ticks for _ in range(generator.choice([1] * 30 + [0, 2, 2]))]
        sent += delayed
        generator.shuffle(sent)
        delayed[:] = sent[:2]
        return sent[2:] + [tick for tick in ticks if tick.id > 2015]

    rig.start().stream.mangle = mangle
    rig.live.play(random_walk(2000), rate=3000)
    rig.wait_for_all()
    assert rig.state().gaps == 0


@on_every_venue
@pytest.mark.parametrize("fault", [DROP, STALL, '{"e": "aggTr'], ids=["drop", "stall", "nonsense"])
def test_a_broken_connection_is_made_afresh(rig, fault):
    rig.start(stall=0.7).stream.script(fault)
    rig.live.play(random_walk(1200), rate=20_000)
    rig.wait(lambda: rig.stream.attempts > 1)
    rig.wait_for_all()
    assert rig.wait_for_state("live").gaps == 0


@pytest.mark.parametrize("venue", ["coinbase"])
def test_a_heartbeat_reveals_a_lost_last_trade(rig):
    rig.start(quiet=1e9).stream.mangle = without(21)
    rig.live.play([5.0], rate=1)
    rig.wait_for_all()


def test_a_stream_that_answers_but_sends_no_trades_is_found_out(rig):
    rig.start(quiet=0.5).stream.mangle = without(21)
    rig.live.play([5.0], rate=1)
    rig.wait_for_all()
    rig.wait(lambda: rig.stream.attempts > 1)


def test_later_trades_wait_for_a_hole_through_an_outage(rig):
    rig.start(capacity=100).stream.mangle = without(25)
    rig.rest.outage = Response(200, b"<html>")
    rig.live.play(random_walk(4), rate=2000)
    rig.wait_for_all()
    end = rig.live.play(random_walk(396), rate=2000, start=time.time() + 1)
    rig.wait_for_state("backfilling", "could not be read")
    rig.wait(lambda: time.time() > end + 1)
    assert rig.stored() == rig.market.ticks[:24]
    assert rig.feed().complete_until.timestamp() * 1e6 < rig.market.ticks[24].micros
    rig.rest.outage = None
    rig.wait_for_all()
    rig.wait(lambda: rig.feed().complete_until.timestamp() > end)
    assert rig.state().gaps == 0


@on_every_venue
def test_ids_that_the_venue_lacks_are_recorded_as_a_gap(rig):
    rig.start().live.play(random_walk(30), rate=1000, lost={25, 26, 27})
    before, after = rig.market.ticks[23:25]
    rig.wait_for_all()
    [gap] = rig.api.get("/series/X/gaps").json()["items"]
    assert (gap["first_id"], gap["last_id"], "asked twice" in gap["cause"]) == (25, 27, True)
    times = [datetime.fromisoformat(gap[side]).timestamp() for side in ("start", "end")]
    assert times == [before.micros / 1e6, after.micros / 1e6]
    assert rig.api.get("/series/X").json()["feed"]["gaps"] == 1


def test_a_hole_that_the_venue_refuses_to_fill_is_given_up(rig):
    rig.start(refusal=0.3).stream.mangle = without(25)
    rig.rest.outage = REGION_BLOCKED
    rig.live.play(random_walk(10), rate=1000)
    rig.wait(lambda: len(rig.stored()) == 29)
    [gap] = rig.api.get("/series/X/gaps").json()["items"]
    assert (gap["first_id"], gap["last_id"], "HTTP 451" in gap["cause"]) == (25, 25, True)


@pytest.mark.parametrize("wild", [{"a": 10**12}, {"a": 10**30}, {"T": 10**15}])
def test_a_wild_trade_is_not_stored_and_hides_no_other(rig, wild):
    trade = {"e": "aggTrade", "s": "ETHUSDT", "a": 21, "p": "1", "q": "1", "T": time.time() * 1000}
    rig.start().stream.script(json.dumps(trade | wild))
    rig.wait(lambda: rig.stream.attempts > 1)
    rig.live.play(random_walk(10), rate=1000)
    rig.wait_for_all()
    assert rig.wait_for_state("live").gaps == 0


def test_a_trade_without_a_price_is_fetched_and_a_placeholder_is_no_gap(rig):
    rig.start().stream.mangle = lambda ticks: [
        tick._replace(price=0.0) if tick.id == 21 else tick for tick in ticks
    ]
    rig.live.play([5.0, 0.0, 6.0], rate=1000)
    rig.wait(lambda: len(rig.stored()) == 22)
    assert ([trade[2] for trade in rig.stored()[20:]], rig.state().gaps) == ([5.0, 6.0], 0)


@pytest.mark.parametrize("venue", ["kraken"])
@pytest.mark.parametrize("shift", [-1, 10**6])
def test_a_stream_that_numbers_trades_its_own_way_is_not_believed(rig, shift):
    rig.start().stream.mangle = lambda ticks: [
        tick._replace(id=tick.id + shift) for tick in ticks if tick.id > 20
    ]
    rig.live.play(random_walk(1), rate=1000)
    rig.wait(lambda: rig.stream.attempts > 1)
    rig.wait_for_all()
    assert rig.state().gaps == 0


def test_polling_stands_in_until_the_stream_is_back(rig):
    rig.start().stream.refusal = 503
    rig.stream.script(DROP)
    due = rig.wait_for_state("polling", "HTTP 503").due_at
    end = rig.live.play(random_walk(10), rate=1000)
    rig.wait(lambda: time.time() > end + 0.3)
    assert rig.state().due_at == due
    assert due.timestamp() <= time.time() + 60
    with rig.database.write() as session:
        session.get(Feed, 1).due_at = EPOCH
    rig.pull()
    assert rig.stored() == rig.market.ticks
    rig.stream.refusal = None
    rig.wait_for_state("live")


def test_a_ban_is_sat_out(rig):
    rig.stream.refusal = 418
    rig.add_owner()
    rig.wait_for_state("polling", "(HTTP 418); wait")
    assert rig.stream.attempts == 1


@pytest.mark.parametrize("venue", ["coinbase", "kraken"])
def test_a_refused_subscription_says_why(rig):
    rig.stream.markets = {}
    rig.add_owner()
    assert any(
        words in rig.wait_for_state("polling").stream_error
        for words in ("No such product", "not supported ETH/USD")
    )


def test_a_full_inbox_keeps_the_newest_and_knows_what_it_lacks():
    inbox, trades = Inbox(capacity=3), [Trade(n, n, 1.0, 1.0) for n in range(10)]
    inbox.settle(2)
    inbox.add(trades)
    assert (inbox.held(99), inbox.run(99), inbox.lacks(9)) == (trades[7:], [], True)
    inbox.settle(7)
    assert (inbox.run(99), inbox.lacks(9), inbox.lacks(10)) == (trades[8:], False, True)
