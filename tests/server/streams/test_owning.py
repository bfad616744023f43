"""One owner for each stream, and how a stream begins and ends."""

import json
import sqlite3
import threading
import time
from contextlib import closing

import pandas as pd
import pytest
from sqlalchemy import event

from exuberance_server.feeds import recording
from exuberance_server.feeds.connecting import archive_url, stream_url
from exuberance_server.feeds.duties import duties
from exuberance_server.feeds.streaming.lease import Lease, LeaseEndedError
from exuberance_server.feeds.tables import Feed
from exuberance_server.series import storage
from exuberance_server.settings import Settings
from tests.exchanges import DAY, BinanceArchive, random_walk, serve
from tests.exchanges.kraken import nanoseconds
from tests.exchanges.live import live_market
from tests.product import eventually, running

on_both_databases = pytest.mark.parametrize("database_url", ["sqlite", "postgres"], indirect=True)


@on_both_databases
def test_of_workers_that_start_together_one_connects_and_a_clean_stop_hands_over(rig):
    rig.pull()
    threads = [threading.Thread(target=rig.add_owner(lease=1e6).tend) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    rig.wait_for_state("live")
    assert rig.stream.attempts == 1
    rig.live.play(random_walk(500), rate=1000)
    for owner in rig.owners:
        owner.close()
    assert rig.feed().lease is None
    rig.wait_for_state("live")
    rig.wait_for_all()
    assert rig.stream.attempts == 2


@on_both_databases
def test_an_owner_that_was_taken_over_writes_nothing(rig):
    rig.start(lease=0.5, renewal=0.1)
    stale, [sleeper] = Lease(rig.database, 1), rig.owners
    stale.name = rig.feed().lease
    rig.owners.clear()
    rig.add_owner()
    rig.live.play(random_walk(1500), rate=1000)
    rig.wait(lambda: rig.feed().lease != stale.name)
    successor = rig.feed().lease
    with pytest.raises(LeaseEndedError), stale.write():
        pass
    rig.wait_for_all()
    rig.wait_for_state("live")
    sleeper.tend()
    rig.wait(lambda: len(rig.stream.listeners) == 1)
    assert (rig.feed().lease, rig.stream.attempts) == (successor, 2)


@on_both_databases
def test_pausing_and_deleting_end_the_stream_and_resuming_loses_nothing(rig):
    rig.start()
    assert rig.api.patch("/series/X", json={"paused": True}).json()["feed"]["stream"] is None
    end = rig.live.play(random_walk(50), rate=1000)
    rig.wait(lambda: not rig.stream.listeners and time.time() > end)
    assert len(rig.stored()) == 20
    rig.api.patch("/series/X", json={"paused": False})
    rig.wait_for_all()
    rig.live.play(random_walk(500), rate=500)
    assert rig.api.delete("/series/X").status_code == 204
    rig.wait(lambda: not rig.stream.listeners)


def test_a_locked_database_costs_no_trade_no_request_and_not_the_lease(rig):
    rig.start(lease=0.8, renewal=0.1)
    began = time.time()
    rig.wait(lambda: rig.feed().complete_until.timestamp() > began)
    lease, asked = rig.feed().lease, len(rig.rest.requests)
    rig.add_owner()
    claim, claiming = threading.Thread(target=rig.owners.pop().tend), threading.Event()

    @event.listens_for(rig.database.engine, "before_cursor_execute")
    def note_the_claim(connection, cursor, statement, *_):
        if statement == "BEGIN IMMEDIATE" and threading.current_thread() is claim:
            claiming.set()

    with closing(sqlite3.connect(rig.database.url.database, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        rig.live.play(random_walk(4000), rate=2000)
        time.sleep(0.9)
        claim.start()
        eventually(claiming.is_set)
        time.sleep(1.2)
    claim.join()
    rig.wait_for_all()
    assert (rig.feed().lease, len(rig.rest.requests)) == (lease, asked)


def test_a_stream_waits_for_the_history_before_it(rig):
    rig.live.play(random_walk(2500), rate=10, start=time.time() - 600)
    rig.add_owner()
    rig.wait_for_state("backfilling")
    end = rig.live.play(random_walk(100), rate=300)
    rig.wait(lambda: time.time() > end)
    assert (rig.stored(), rig.feed().complete_until) == ([], None)
    rig.pull()
    rig.wait_for_all()
    rig.wait_for_state("live")


def test_archive_rest_and_stream_join_without_a_hole(rig):
    with rig.database.write() as session:
        session.get(Feed, 1).since = None
    rig.live.play(random_walk(6000), rate=1000 / DAY, start=time.time() - 6 * DAY)
    with serve(BinanceArchive(rig.rest.exchange.markets, time.time)) as archive:
        rig.place.settings.venue_urls["binance_archive"] = archive.url
        rig.add_owner().tend()
        rig.live.play(random_walk(500), rate=500)
        rig.pull()
        rig.wait_for_all()
    assert sum(request.path.endswith(".zip") for request in archive.requests) >= 3
    assert rig.state().gaps == 0


# As the first release stored them, after the trades 1 to 1,500 of one a second.
@pytest.mark.parametrize(
    ("venue", "position", "also_stored"),
    [
        ("binance", 1501, []),
        ("kraken", ["{nanoseconds}", 1500], []),
        ("coinbase", [1500, 1500, None], []),
        ("coinbase", [1500, 4000, "3001"], range(3000, 4000)),
        ("coinbase", [0, 4000, "3001"], range(3000, 4000)),
    ],
)
def test_a_polled_feed_carries_on_as_a_stream(rig, position, also_stored):
    rig.live.play(random_walk(4200), rate=1, start=time.time() - 5000)
    ticks = rig.market.ticks
    held = ticks[: 1500 if position != [0, 4000, "3001"] else 0] + [ticks[n] for n in also_stored]
    with rig.database.write() as session:
        series, feed = recording.lock(session, 1)
        frame = pd.DataFrame(held, columns=["time", "ordinal", "price", "size"])
        storage.store_numbered_trades(session, series, frame)
        cursor = json.dumps([recording.since(feed), position])
        feed.cursor = cursor.replace("{nanoseconds}", str(nanoseconds(ticks[1499])))
        feed.pulled_at = feed.since
    rig.written.clear()
    rig.add_owner()
    rig.live.play(random_walk(200), rate=400)
    rig.wait_for_all()
    series = rig.api.get("/series/X").json()
    assert (series["rows"], series["feed"]["gaps"]) == (4400, 0)


def test_offline_opens_nothing(rig):
    offline = rig.place.settings.model_copy(update={"offline": True})
    assert duties(rig.place._replace(settings=offline)) == []


@pytest.mark.parametrize(
    ("urls", "stream", "archive"),
    [
        ({}, "wss://data-stream.binance.vision", "https://data.binance.vision"),
        ({"binance": "http://rest"}, None, None),
        ({"binance": "http://rest", "binance_stream": "ws://own"}, "ws://own", None),
        ({"binance": "http://rest", "binance_archive": "http://own"}, None, "http://own"),
        ({"binance_stream": "", "binance_archive": ""}, None, None),
    ],
)
def test_another_rest_address_is_never_paired_with_the_usual_stream(urls, stream, archive):
    settings = Settings(venue_urls=urls, offline=False)
    assert (stream_url("binance", settings), archive_url("binance", settings)) == (stream, archive)


def test_the_stream_of_a_killed_worker_is_taken_over(tmp_path, database, database_url, api):
    def feed():
        with database.read() as session:
            return session.get(Feed, 1)

    with live_market("binance") as live:
        api.post("/series", json={"name": "X", "market": live.request})
        settings = live.settings | {"database_url": database_url}
        with running(tmp_path, "worker", **settings) as first:
            eventually(lambda: feed().stream_state == "live")
            with running(tmp_path, "worker", **settings) as second:
                eventually(lambda: len(api.get("/status").json()["workers"]) == 2)
                end = live.play(random_walk(600), rate=200)
                eventually(lambda: api.get("/series/X").json()["rows"])
                assert live.stream.attempts == 1
                first.popen.kill()
                eventually(lambda: live.stream.attempts == 2)
                eventually(lambda: feed().complete_until.timestamp() > end)
                assert (second.interrupt(), "Traceback" in second.log) == (0, False)
        prices = [row["price"] for row in api.get("/series/X/prices").json()["items"]]
        assert (prices, feed().lease) == ([tick.price for tick in live.market.ticks], None)
