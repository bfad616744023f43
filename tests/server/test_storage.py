"""Importing and reading back, on SQLite and on Postgres."""

import io
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from exuberance_server.database import Base
from exuberance_server.series import history
from exuberance_server.series.tables import Bar, Series
from tests.uploads import prices_csv, upload, walk_csv


def stored(api, name, *columns):
    rows = api.get(f"/series/{name}/prices").json()["items"]
    return [tuple(row[column] for column in columns) for row in rows]


def trades_csv(*trades):
    lines = [
        f"2024-01-01 00:{second // 60:02}:{second % 60:02},{price},1" for second, price in trades
    ]
    return "\n".join(["time,price,size", *lines]).encode()


def upload_trades(api, *trades, **fields):
    return upload(api, "T", trades_csv(*trades), kind="trades", **fields)


def test_the_migrations_give_the_tables_that_the_code_expects(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_values_come_back_exactly(api):
    content = b"date,open,high,low,close,volume\n1871-01-01,,,,0.1,\n"
    content += b"2024-01-02,1e-9,3,1e-10,2.0000000000000004,1e15"
    assert upload(api, "X", content).json()["added"] == 2
    assert stored(api, "X", "time", "open", "close", "volume") == [
        ("1871-01-01T00:00:00Z", None, 0.1, None),
        ("2024-01-02T00:00:00Z", 1e-9, 2.0000000000000004, 1e15),
    ]


def test_importing_twice_changes_nothing(api):
    first, second = (upload(api, "X", walk_csv()).json() for _ in range(2))
    assert (first["added"], second["added"], second["revision"]) == (200, 0, first["revision"])


def test_imports_at_the_same_moment_store_each_bar_once(api):
    api.post("/series", json={"name": "X"})
    with ThreadPoolExecutor(4) as pool:
        added = pool.map(lambda _: upload(api, "X", walk_csv()).json()["added"], range(4))
    assert sorted(added) == [0, 0, 0, 200]


def test_an_overlapping_file_adds_only_what_is_new(api):
    upload(api, "X", walk_csv(100))
    assert upload(api, "X", walk_csv(150)).json()["added"] == 50
    series = api.get("/series/X").json()
    assert (series["rows"], series["revision"], series["interval"]) == (150, 2, 86_400)


def test_stored_prices_change_only_when_asked(api):
    upload(api, "X", prices_csv([1, 2, 3]))
    refused = upload(api, "X", prices_csv([1, 5, 3, 4]))
    assert (refused.status_code, stored(api, "X", "close")) == (409, [(1,), (2,), (3,)])
    assert "2020-01-02" in refused.json()["detail"]
    report = upload(api, "X", prices_csv([1, 5, 3, 4]), overwrite="true").json()
    assert (report["added"], report["replaced"]) == (1, 1)
    assert stored(api, "X", "close") == [(1,), (5,), (3,), (4,)]


def test_a_file_with_fewer_columns_erases_none(api):
    upload(api, "X", b"date,close,volume\n2020-01-01,1,70\n2020-01-02,2,80")
    upload(api, "X", prices_csv([1, 9]), overwrite="true")
    assert stored(api, "X", "close", "volume") == [(1, 70), (9, 80)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (walk_csv(every="h", start="2021-01-01"), "1 h apart"),
        (walk_csv(3, every="h", start="2021-01-01"), "1 h apart"),
        (walk_csv(start="2020-01-01 23:59:59"), "falls between"),
        (trades_csv((0, 1), (0, 2), (7, 1)), "holds trades"),
    ],
)
def test_prices_of_another_kind_are_not_mixed_in(api, content, cause):
    upload(api, "X", walk_csv())
    reply = upload(api, "X", content)
    assert (reply.status_code, cause in reply.json()["detail"]) == (409, True)
    assert api.get("/series/X").json()["rows"] == 200


def test_an_unreadable_file_leaves_no_series(api):
    assert upload(api, "X", b"\x00\x01 not prices").status_code == 422
    assert api.get("/series").json()["total"] == 0


def test_identical_trades_are_distinct_yet_a_second_import_adds_none(api):
    trades = [(1, 5), (1, 3), (1, 5), (2, 4)]
    assert [upload_trades(api, *trades).json()["added"] for _ in range(2)] == [4, 0]
    assert stored(api, "T", "price") == [(5,), (3,), (5,), (4,)]


@pytest.mark.parametrize("order", [1, -1])
def test_files_that_meet_within_a_second_keep_every_trade_in_order(api, order):
    for part in [[(1, 1), (2, 2), (2, 3)], [(2, 4), (2, 5), (3, 6)]][::order]:
        upload_trades(api, *part)
    assert stored(api, "T", "price") == [(price,) for price in range(1, 7)]


def test_another_record_of_the_same_period_is_not_spliced_in(api):
    upload_trades(api, (1, 1), (3, 1), (5, 1), (7, 1))
    other = [(2, 9), (4, 9), (6, 9)]
    assert upload_trades(api, *other).status_code == 409
    upload_trades(api, *other, overwrite="true")
    assert stored(api, "T", "price") == [(1,), (9,), (9,), (9,), (1,)]
    assert api.get("/series/T").json()["rows"] == 5


def test_trades_become_bars_without_the_unfinished_last_one(api, database):
    upload_trades(api, (1, 1), (59, 2), (61, 3))
    upload_trades(api, (62, 4), (130, 5))
    with database.read() as session:
        closes, interval, _ = history.closes(session, session.scalar(select(Series)), 100)
    assert (closes.tolist(), interval) == ([2, 4], 60)


def test_prices_come_in_pages_by_period_and_as_csv(api):
    upload(api, "a b?", prices_csv(range(1, 11)))
    path = "/series/a%20b%3F/prices"
    first = api.get(path, params={"limit": 3, "start": "2020-01-04", "end": "2020-01-08"}).json()
    second = api.get(f"http://localhost{first['next']}").json()
    assert [row["close"] for row in first["items"] + second["items"]] == [4, 5, 6, 7, 8]
    assert (first["total"], second["next"]) == (5, None)
    exported = api.get(path, params={"format": "csv"}).content
    assert pd.read_csv(io.BytesIO(exported))["close"].tolist() == list(range(1, 11))
    assert upload(api, "a b?", exported).json()["added"] == 0


def test_deleting_a_series_takes_its_prices_and_jobs(api, database, worker):
    upload(api, "X", walk_csv())
    worker.run_due("bsadf")
    assert api.delete("/series/X").status_code == 204
    assert api.get("/jobs").json()["total"] == 0
    with database.read() as session:
        assert session.scalar(select(func.count()).select_from(Bar)) == 0
