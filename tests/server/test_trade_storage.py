"""Trades as streams store them, and the minute bars that follow, on SQLite and on Postgres."""

import numpy as np
import pandas as pd

from exuberance_server.series import catalog, minutes, rows, storage
from exuberance_server.series.minutes import MINUTE
from exuberance_server.series.tables import Bar, Trade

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
