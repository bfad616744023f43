"""The overview of all series, their list, and their comparison."""

import csv
import io
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import event

import exuberance as ex
from exuberance_server.overview.duties import refresh_dials
from tests.engine.processes import bubble, walk
from tests.server.callers import client, exposed
from tests.uploads import prices_csv, upload, walk_csv

PRICES = np.exp(bubble(240, 160, 200) / 200)
DAYS = [str(day.date()) for day in pd.date_range("2020-01-01", periods=240)]
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def board(api, **query):
    reply = api.get("/overview", params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def table(api, path, **query):
    return list(csv.DictReader(io.StringIO(api.get(path, params=query | {"format": "csv"}).text)))


@contextmanager
def counting(database):
    queries = []

    def note(*arguments):
        queries.append(arguments[2])

    event.listen(database.engine, "before_cursor_execute", note)
    yield queries
    event.remove(database.engine, "before_cursor_execute", note)


def agrees_with_the_monitor(api, name, **query):
    """The monitor's own route is the slow twin of the overview's SQL."""
    found = board(api, columns=366, **query)
    (row,) = (row for row in found["series"] if row["name"] == name)
    monitor = api.get(f"/series/{name}/monitor", params=query).json()
    bars, runs = monitor["sequence"]["items"], monitor["signals"]
    assert (row["state"], row["judged"]) == (monitor["verdict"]["state"], bars[-1]["time"])
    assert (row["statistic"], row["threshold"]) == (bars[-1]["statistic"], bars[-1]["threshold"])
    assert row["since"] == (runs[-1]["start"] if runs and runs[-1]["ongoing"] else None)
    assert (row["last_signal"] or {}).get("time") == (runs[-1]["end"] if runs else None)
    given = {
        bar["time"][:10]: bar for bar in bars if None not in (bar["statistic"], bar["threshold"])
    }
    assert row["signals"] == [given.get(day, {}).get("signal") for day in found["columns"]]
    if given:
        last = given[max(given)]
        heat = row["heat"][found["columns"].index(max(given))]
        assert heat == pytest.approx(last["statistic"] / last["threshold"], abs=0.005)
    return row


def test_any_day_is_shown_as_the_monitor_published_it(api, worker, clock):
    assert board(api)["day"] is None
    upload(api, "Calm", walk_csv(240))
    upload(api, "X", prices_csv(PRICES))
    assert [row["state"] for row in board(api)["series"]] == [None, None]
    worker.run_due("monitor")
    found = board(api)
    assert (found["day"], found["live"]) == (DAYS[-1], False)
    assert not any(row["outdated"] for row in found["series"])

    run = api.get("/series/X/monitor").json()["signals"][-1]
    first, last = (DAYS.index(run[end][:10]) for end in ("start", "end"))
    changes = {first: ("calm", "rise"), last + 1: ("rise", "calm"), 30: ("unknown", "unknown")}
    for place, change in (changes | {last: ("rise", "rise")}).items():
        row = agrees_with_the_monitor(api, "X", as_of=DAYS[place])
        assert (row["was"], row["state"]) == change
        assert row["sparkline"] == pytest.approx(PRICES[: place + 1][-90:])
    assert [row["name"] for row in board(api, as_of=DAYS[last])["series"]] == ["X", "Calm"]
    assert [row["state"] for row in board(api, as_of="2019-01-01")["series"]] == [None, None]
    assert all(row["outdated"] for row in board(api, as_of="2021-01-01")["series"])

    daily, weekly = (board(api, columns=210 // step, step=step)["series"] for step in (1, 7))
    for days, weeks in zip(daily, weekly, strict=True):
        cells = pd.Series(days["signals"], dtype=float).groupby(np.arange(210) // 7).max()
        assert weeks["signals"] == [None if np.isnan(cell) else cell for cell in cells]

    # A correction changes the present, and leaves the days before it was made as they were.
    clock.time += 86_400
    upload(api, "X", prices_csv(np.exp(walk(240) / 200)), overwrite="true")
    worker.run_due("monitor")
    assert 1 not in agrees_with_the_monitor(api, "X")["signals"]
    assert agrees_with_the_monitor(api, "X", as_of=DAYS[last])["state"] == "rise"


def test_old_prices_rank_below_current_ones_and_bars_count_once_closed(api, worker, clock):
    hour = pd.Timestamp(clock.time, unit="s").floor("h")
    upload(api, "Old", prices_csv(PRICES[:200]))
    upload(api, "=Hours", walk_csv(100, start=hour - pd.Timedelta(hours=100), every="h"))
    upload(api, "Weeks", walk_csv(70, start="2019-01-07", every="7D"))
    worker.run_due("monitor")
    found = board(api)
    assert found["live"]
    ranked = [(row["name"], row["state"], row["outdated"]) for row in found["series"]]
    assert ranked == [("=Hours", "calm", False), ("Old", "rise", True), ("Weeks", "calm", True)]
    assert [line["name"] for line in table(api, "/overview")] == ["'=Hours", "Old", "Weeks"]
    judged = pd.date_range(end=hour - pd.Timedelta(hours=1), periods=40, freq="h")
    days = [line["day"] for line in table(api, "/overview", table="grid")]
    assert days == sorted(set(judged.strftime("%Y-%m-%d")))

    assert board(api, as_of="0100-01-01", columns=366, step=92)["series"][0]["state"] is None
    assert board(api, as_of="9999-12-31") == found
    assert api.get("/compare/charts?series=Weeks&as_of=0002-01-01").json() == {"figures": []}

    # The week stamped Monday 27 April closes on Sunday 3 May.
    for day, stamp in (("2020-05-02", "2020-04-20"), ("2020-05-03", "2020-04-27")):
        found = board(api, as_of=day, columns=14)
        (weeks,) = (row for row in found["series"] if row["name"] == "Weeks")
        assert weeks["judged"].startswith(stamp)
        cells = zip(found["columns"], weeks["signals"], strict=True)
        assert [pd.Timestamp(day).day_name() for day, cell in cells if cell == 0] == ["Sunday"] * 2


def test_more_series_take_no_more_queries(api, database, worker):
    def add(first, last):
        for seed in range(first, last):
            upload(api, f"S{seed}", walk_csv(65, seed, start=f"2020-01-{seed + 1:02}"))
            market = {"venue": "kraken", "base": f"A{seed}", "data": "trades"}
            api.post("/series", json={"name": f"M{seed}", "market": market})
        worker.run_due("monitor")
        with counting(database) as queries:
            listed = api.get("/series").json()["items"]
            board(api, as_of="2020-03-05")
        return len(queries), listed

    (few, _), (many, listed) = add(0, 2), add(2, 6)
    assert 0 < few == many
    assert listed == [api.get(f"/series/{row['name']}").json() for row in listed]
    assert [row["feed"]["job"]["series"] for row in listed[1::2]] == [f"M{n}" for n in range(6)]
    assert listed[0]["sparkline"][-1] == listed[0]["last_price"]


@on_sqlite
def test_visitors_get_a_fresh_gauge_without_yields_in_it(api, database, worker, clock):
    for seed, name in enumerate(["A", "DGS10", "Bund", "Paper"]):
        upload(api, name, walk_csv(240, seed))
    upload(api, "B", prices_csv(PRICES))
    api.patch("/series/Bund", json={"description": "Ten-year yield"})
    api.get("/series/A/lppl", params={"required_return": "Paper"})
    visitor = client(exposed(database, public_read_only=True))

    def dials(**query):
        found = visitor.get("/api/v1/overview", params=query).json()
        return found["gauge"], found["herding"]

    assert [dial["members"] for dial in dials()] == [["A", "B"]] * 2
    refresh_dials(database, public=False)
    assert worker.run_due("panel", "herding") == []
    refresh_dials(database, public=True)
    assert worker.run_due("panel", "herding") == ["panel"]
    panel = api.get("/panel").json()
    assert dials()[0]["verdict"]["headline"] == panel["verdict"]["headline"]
    gauge = dials(as_of=DAYS[195])[0]
    assert gauge["value"] == panel["sequence"]["items"][195]["statistic"]
    assert (gauge["verdict"]["state"], gauge["verdict"]["outdated"]) == ("rise", False)
    assert dials(as_of="2019-01-01")[0]["verdict"] is None

    upload(api, "A", prices_csv([100], start="2020-08-28"))
    for wait, tasks in ((0, []), (600, ["panel"]), (600, [])):
        clock.time += wait
        refresh_dials(database, public=False)
        assert worker.run_due("panel", "herding") == tasks
    api.patch("/series/A", json={"name": "Renamed"})
    assert (dials()[0]["verdict"], dials()[0]["due"]) == (None, True)


def test_series_are_compared_from_when_all_have_prices(api, worker):
    upload(api, "<b>X", prices_csv(PRICES))
    upload(api, "Late", prices_csv([4, 8, 2, 6], start=DAYS[100]))
    upload(api, "Minus", prices_csv([1, -1, 2], start=DAYS[100]))
    worker.run_due("monitor")
    query = {"series": ["<b>X", "Late", "Minus"], "as_of": DAYS[199]}
    x, late, minus = api.get("/compare", params=query).json()["series"]
    assert (late["change"], late["drawdown"], late["bars_judged"]) == (0.5, -0.75, 0)
    assert (x["bars"], x["change"]) == (100, pytest.approx(PRICES[199] / PRICES[100] - 1))
    assert x["bars_rising"] == (ex.monitor(np.log(PRICES)).frame["signal"][100:200] > 0).sum() > 0
    assert minus["change"] is None
    prices, margins = api.get("/compare/charts", params=query).json()["figures"]
    assert (prices["data"][0]["name"], prices["data"][0]["y"][0]) == ("&lt;b&gt;X", 100)
    assert sum(y > 0 for y in margins["data"][0]["y"]) == x["bars_rising"]
    assert len(table(api, "/compare", table="sequence", **query)) == 107
    early = api.get("/compare", params=query | {"as_of": DAYS[50]}).json()
    assert early["absent"] == ["Late", "Minus"]
    assert api.get("/compare", params={"series": "Nobody"}).status_code == 404
