"""Streamed, imported and pruned trades and their minute bars, on SQLite and on Postgres."""

import io
import threading
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import create_engine, func, make_url, select, text

from exuberance.files import sorting
from exuberance_server.assets import asset_folder
from exuberance_server.database import open_database
from exuberance_server.moments import from_micros
from exuberance_server.series import (
    catalog,
    comparing,
    history,
    minutes,
    retention,
    routes,
    rows,
    storage,
)
from exuberance_server.series.minutes import MINUTE
from exuberance_server.series.tables import Bar, Trade
from exuberance_server.settings import Settings
from tests.uploads import upload

START = 1_704_067_200_000_000


def simulated_trades(count=600, seed=0):
    """Ten minutes of trades, of which many share a second and some have no size."""
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "time": START + np.sort(random.integers(0, 600, count)) * 1_000_000,
            "ordinal": np.arange(count),
            "price": random.integers(90, 110, count).astype(float),
            "size": random.choice([1, 2, np.nan], count),
        }
    )


def store(database, trades):
    with database.write() as session:
        series = catalog.find(session, "T", lock=True) or catalog.create(
            session, "T", "market", kind="trades"
        )
        return storage.store_numbered_trades(session, series, trades).added


def fetch(database, table, *columns):
    with database.read() as session:
        return rows.fetch(session, table, catalog.get(session, "T").id, columns)


def assert_bars_of(database, trades):
    by_minute = trades.groupby(trades["time"] // MINUTE * MINUTE)
    bars = by_minute["price"].ohlc().assign(volume=by_minute["size"].sum(min_count=1))
    pd.testing.assert_frame_equal(fetch(database, Bar, *rows.BAR_COLUMNS), bars.reset_index())


def test_late_and_repeated_trades_leave_what_one_batch_would(database):
    trades = simulated_trades()
    sent = pd.concat([trades, trades[::3]]).sample(frac=1, random_state=0)
    added = [store(database, sent[first : first + 70]) for first in range(0, len(sent), 70)]
    assert sum(added) == len(trades)
    pd.testing.assert_frame_equal(fetch(database, Trade, "ordinal", "price", "size"), trades)
    assert_bars_of(database, trades)
    with database.read() as session:
        series = catalog.get(session, "T")
    assert (series.rows, series.last_price) == (len(trades), trades["price"].iloc[-1])
    assert series.first_time.timestamp() * 1e6 == trades["time"].min()
    assert store(database, trades) == 0


def test_bars_count_and_skip_trades_as_a_scan_would(database):
    trades = simulated_trades()
    store(database, trades)
    edges = [None, START + 61_000_000, START + 100_500_000, START + 5 * MINUTE]
    with database.read() as session:
        key = catalog.get(session, "T").id
        for span in [(start, end) for start in edges for end in edges]:
            inside = trades["ordinal"][trades["time"].between(span[0] or 0, span[1] or np.inf)]
            assert minutes.count_trades(session, key, span) == len(inside)
            for offset in (7, 130, 600):
                later, rest = minutes.skip_trades(session, key, span, offset)
                found = rows.fetch(session, Trade, key, ("ordinal",), later, offset=rest)
                assert found["ordinal"].tolist() == inside.iloc[offset:].tolist()


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(sorting, "CHUNK_ROWS", 150)
    monkeypatch.setattr(sorting, "_STRIDE", 10)
    monkeypatch.setattr(comparing, "STORED_AT_ONCE", 110)
    monkeypatch.setattr(routes, "_CSV_BATCH", 250)
    monkeypatch.setattr(retention, "TRADES_A_TRANSACTION", 100)
    monkeypatch.setattr(retention, "PAUSE", 0)


def send(api, trades, **fields):
    content = trades.drop(columns="ordinal").to_csv(index=False).encode()
    return upload(api, "T", content, **fields).json()


def assert_holds(database, trades):
    expected = trades.drop(columns="ordinal").reset_index(drop=True)
    pd.testing.assert_frame_equal(fetch(database, Trade, "price", "size"), expected)
    assert_bars_of(database, trades)
    assert fetch(database, Bar, "trades")["trades"].sum() == len(trades)


def test_files_of_identical_rows_add_only_what_is_new_wherever_cut(api, database, small_steps):
    trades = simulated_trades().assign(price=lambda frame: frame["price"] // 10)
    parts = [trades[200:400], trades[::-1], trades, trades[100:500]]
    assert [send(api, part)["added"] for part in parts] == [200, 400, 0, 0]
    assert_holds(database, trades)
    exported = api.get("/series/T/prices", params={"format": "csv", "offset": 70}).content
    assert pd.read_csv(io.BytesIO(exported))["price"].tolist() == trades["price"][70:].tolist()


def test_overwriting_replaces_a_period_and_its_bars(api, database, small_steps):
    old, new = simulated_trades(), simulated_trades(seed=1)[130:450]
    send(api, old)
    kept = old[~old["time"].between(*rows.span_of(new))]
    assert send(api, new)["status"] == 409
    assert send(api, new, overwrite="true")["replaced"] == len(old) - len(kept)
    assert_holds(database, pd.concat([kept, new]).sort_values("time", kind="stable"))
    assert api.get("/series/T").json()["rows"] == len(kept) + len(new)


def test_an_import_that_fails_at_its_last_step_leaves_nothing(api, database, monkeypatch):
    monkeypatch.setattr(storage, "publish", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        send(api, simulated_trades())
    with database.read() as session:
        assert (catalog.find(session, "T"), session.scalar(select(func.count(Trade.time)))) == (
            None,
            0,
        )


def test_others_write_while_an_import_is_prepared_and_it_starts_over(api, database, monkeypatch):
    trades, prepare = simulated_trades(), storage.prepare

    def overtaken(*arguments):
        plan = prepare(*arguments)
        monkeypatch.setattr(storage, "prepare", prepare)
        send(api, trades[:250])
        return plan

    monkeypatch.setattr(storage, "prepare", overtaken)
    assert send(api, trades)["added"] == 350
    assert_holds(database, trades)


def prune(database, read_to, days=1):
    with database.write() as session:
        series = catalog.get(session, "T")
        series.bursts_read_to = read_to and from_micros(read_to)
        if series.source != "market":
            series.changed_from = None
    retention.prune(database, days, threading.Event())
    return fetch(database, Trade)["time"]


def test_only_whole_minutes_that_are_old_and_read_are_pruned(database, clock, small_steps):
    trades = simulated_trades()
    store(database, trades)
    age = (from_micros(int(clock.now() * 1e6)) - from_micros(START)) / timedelta(days=1)
    for read_to, days, minute in [
        (None, 1, 0),
        (2 * START, age - 1.5 / 1440, 1),
        (START + 4.5 * MINUTE, 1, 4),
        (2 * START, 1, 9),
    ]:
        left = trades["time"][trades["time"] >= START + minute * MINUTE]
        assert prune(database, read_to, days).tolist() == left.tolist()
    assert_bars_of(database, trades)
    with database.read() as session:
        series = catalog.get(session, "T")
    assert (series.rows, series.revision) == (len(left), 1)


def test_pruned_minutes_are_charted_and_analysed_and_never_change(api, database):
    trades = simulated_trades()
    send(api, trades)
    left = prune(database, START + 5 * MINUTE)
    assert store(database, trades[:50].assign(ordinal=range(900, 950), price=1.0)) == 0
    again = send(api, trades)
    assert (again["added"], f"Left out {600 - len(left)}" in again["notes"][-1]) == (0, True)
    other = simulated_trades(seed=1)
    other.loc[599, "time"] = START + 599_000_000
    send(api, other, overwrite="true")
    now_held = pd.concat([trades[: -len(left)], other[other["time"] >= START + 5 * MINUTE]])
    assert_bars_of(database, now_held)
    with database.read() as session:
        series, early = catalog.get(session, "T"), (None, START + 3 * MINUTE - 1)
        chart = history.chart_prices(session, series, rows.EVERYTHING)
        ticks = history.ticks(session, series, 1000, early)
    assert chart.resample("min").max().tolist() == fetch(database, Bar, "high")["high"].tolist()
    assert ticks.prices.tolist() == fetch(database, Bar, "close")["close"][:3].tolist()


def test_a_file_of_earlier_trades_waits_for_the_live_test(api, database):
    trades = simulated_trades()
    send(api, trades[300:])
    prune(database, START)
    send(api, trades[:300])
    with database.write() as session:
        catalog.get(session, "T").bursts_read_to = from_micros(2 * START)
    retention.prune(database, 1, threading.Event())
    assert len(fetch(database, Trade)) == 600


def test_the_trades_of_a_deleted_series_are_swept_and_no_others(api, database, small_steps):
    send(api, simulated_trades())
    api.patch("/series/T", json={"name": "Kept"})
    send(api, simulated_trades(350))
    api.delete("/series/T")
    retention.sweep(database, threading.Event())
    with database.read() as session:
        assert session.scalar(select(func.count(Trade.time))) == 600


def test_the_upgrade_keeps_trades_and_counts_them(database_url):
    url = make_url(database_url.replace("postgresql:", "postgresql+psycopg:"))
    engine, config = create_engine(url), Config()
    config.set_main_option("script_location", str(asset_folder("migrations")))
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        for values in (
            "series (id, name, description, source, simulated, kind, revision, rows, created_at) "
            "VALUES (1, 'T', '', 'file', false, 'trades', 1, 3, 0)",
            "trades VALUES (1, 5, 0, 1, 1), (1, 5, 1, 2, 1), (1, 60000000, 0, 3, NULL)",
            "bars VALUES (1, 0, 1, 2, 1, 2, 2), (1, 60000000, 3, 3, 3, 3, NULL)",
        ):
            connection.execute(text(f"INSERT INTO {values}"))
    engine.dispose()
    database = open_database(Settings(database_url=database_url))
    assert fetch(database, Trade, "price")["price"].tolist() == [1, 2, 3]
    assert fetch(database, Bar, "trades")["trades"].tolist() == [2, 1]
    database.close()
