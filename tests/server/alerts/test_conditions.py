"""Each condition, on what the product itself stores."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from exuberance_server.alerts.conditions import condition_of
from exuberance_server.database import now
from exuberance_server.feeds.tables import Feed
from exuberance_server.intraday.tables import Burst, BurstState
from exuberance_server.jobs import ledger
from exuberance_server.jobs.tables import FEEDS, Job
from exuberance_server.series import catalog
from tests.engine.processes import lppl, walk
from tests.server.alerts.desk import DAY, sqlite_only
from tests.uploads import prices_csv, upload

START = datetime(2020, 1, 1, tzinfo=UTC)
# 130 calm bars, a log-periodic rise of 70, and calm again where that began.
RISE = lppl(70, tc=3, m=0.4, omega=8, b=-0.3, c=0.01)
PRICES = np.exp(0.005 * walk(230, 0) + np.r_[np.zeros(130), RISE - RISE[0], np.zeros(30)])


def grow(desk, prices, every="D"):
    """Import these prices just after the last has closed."""
    closed = pd.date_range(START, periods=len(prices) + 1, freq=every)[-1]
    desk.clock.time = closed.timestamp() + 10
    assert upload(desk.api, "X", prices_csv(prices, every=every)).is_success


def readings(desk, condition, after=None):
    with desk.database.read() as session:
        return condition_of(condition).readings(session, catalog.get(session, "X"), after)


@sqlite_only
def test_live_rules_fire_where_the_preview_says_and_use_no_later_price(desk, worker):
    conditions = [
        {"kind": "monitor"},
        {"kind": "episode-end"},
        {"kind": "lppl"},
        {"kind": "volatility", "level": 30, "window": 10},
        {"kind": "agreement", "volatility": 30, "within": 8},
    ]
    rules = [{"condition": condition, "clear": 3} for condition in conditions]
    seen = []
    for size in (125, 190, 191, 230):
        grow(desk, PRICES[:size])
        for method in ("monitor", "lppl"):
            worker.run_due(method)
            desk.decide()
        if size == 125:
            ids = [desk.post("rules", rule)["id"] for rule in rules]
        seen.append([readings(desk, condition) for condition in conditions])
    for earlier in seen:
        for part, whole in zip(earlier, seen[-1], strict=True):
            assert part == whole[: len(part)]
    armed = (START + timedelta(days=125)).isoformat()
    for rule_id, rule in zip(ids, rules, strict=True):
        previewed = desk.post("preview", rule)["firings"]
        events = desk.items("events", rule_id=rule_id)
        fired = [(e["title"], e["detail"]) for e in events if e["status"] == "firing"]
        assert fired == [(e["title"], e["detail"]) for e in previewed if e["time"] >= armed]
        assert fired, rule


@sqlite_only
def test_the_preview_finds_bitcoins_bubbles(desk, worker, reference_data):
    content = (reference_data / "cmc_2018" / "bitcoin_price.csv").read_bytes()
    upload(desk.api, "BTC", content)
    worker.run_due("monitor")
    rising = {"series": "BTC", "condition": {"kind": "monitor", "direction": "rise"}}
    usual, raw = (desk.post("preview", rising | extra) for extra in ({}, {"clear": 1}))
    months = [firing["since"][:7] for firing in usual["firings"]]
    assert "2013-11" in months
    assert {"2017-11", "2017-12"} & set(months)
    runs = desk.api.get("/series/BTC/monitor").json()["signals"]
    assert usual["total"] < raw["total"] == sum(run["direction"] == "rise" for run in runs)
    assert usual["false_alarms"] == {"chance": 0.05, "per": "90 bars"}


@pytest.mark.parametrize(
    ("database_url", "every", "bars_a_year"),
    [("sqlite", "D", 365.25), ("postgres", "h", 8766)],
    indirect=["database_url"],
)
def test_volatility_is_that_of_the_last_returns(desk, every, bars_a_year):
    prices = np.r_[PRICES[:40], 0.0, PRICES[41:80]]
    grow(desk, prices, every)
    condition = {"kind": "volatility", "window": 10}
    returns = np.log(pd.Series(prices).where(prices > 0)).diff()
    expected = 100 * np.sqrt((returns**2).rolling(10).mean() * bars_a_year)[10:]
    found = readings(desk, condition)
    statistics = np.array([reading.statistic for reading in found], float)
    np.testing.assert_allclose(statistics, expected, rtol=1e-9)
    assert readings(desk, condition, found[60].time) == found[61:]


def test_a_burst_fires_by_sign_and_strength_and_not_from_an_import(desk):
    def flag(minutes_ago, direction, statistic):
        with desk.database.write() as session:
            start = now(session) - timedelta(minutes=minutes_ago)
            times = dict.fromkeys(("start", "time", "end"), start) | {"issued_at": now(session)}
            session.add(
                Burst(series_id=1, direction=direction, statistic=statistic, threshold=4, **times)
            )
        desk.evaluators[0]()

    grow(desk, PRICES[:50], "min")
    desk.rule("drift-burst", name="any")
    desk.rule("drift-burst", {"direction": "fall", "min_strength": 6}, name="strong")
    flag(3000, "fall", -9)
    assert (desk.events(), desk.state()) == ([], "normal")
    desk.clock.time += 60
    flag(0, "rise", 7)
    desk.clock.time += 60
    flag(0, "fall", -4.5)
    assert desk.events("rule", "direction") == [("any", "rise"), ("any", "fall")]
    desk.clock.time += 600
    with desk.database.write() as session:
        burst = session.get(Burst, 3)
        burst.statistic, burst.time = -6.5, now(session)
    desk.evaluators[0]()
    assert desk.events("rule", "statistic", "threshold", "late")[2:] == [("strong", 6.5, 6, False)]
    assert desk.state() == "firing"


def test_a_burst_that_a_re_import_finds_in_tested_time_is_no_news(desk):
    def tested_until(minute, start=None, statistic=9):
        with desk.database.write() as session:
            clock = START + timedelta(minutes=minute)
            session.merge(BurstState(series_id=1, clock=clock, **state))
            if start:
                times = ("start", "time", "end", "issued_at")
                fields = dict.fromkeys(times, START + timedelta(minutes=start))
                fields |= {"direction": "rise", "statistic": statistic, "threshold": 4}
                session.merge(Burst(id=start, series_id=1, ongoing=statistic < 6, **fields))
        desk.evaluators[0]()
        return len(desk.events())

    state = {"turn": 0, "monitor": b"", "last_ordinal": 0, "status": "", "threshold": 4}
    state |= {"settings": {}, "skipped": 0}
    grow(desk, PRICES[:50], "min")
    desk.rule("drift-burst", {"min_strength": 6})
    desk.clock.time += DAY
    assert [tested_until(200, 100), tested_until(300)] == [1, 1]
    # Corrected prices move that burst by a minute, and show another.
    assert [tested_until(150, 101), tested_until(300, 250)] == [1, 1]
    assert [tested_until(400, 390, statistic=5), tested_until(500, 390)] == [1, 2]


def test_stale_data_fires_by_the_clock_alone(desk):
    desk.publish("..", "Long dead", days_ago=300)
    desk.publish("..")
    desk.rule("stale", cooldown_minutes=4 * 1440)
    desk.decide()
    desk.clock.time += 1.1 * DAY
    desk.decide()
    assert desk.events() == []
    desk.clock.time += 900
    desk.decide()
    (event,) = desk.events()
    assert (event["series"], event["late"]) == ("X", False)
    assert event["detail"].endswith(
        "the last price is 26.7 hours old against a limit of 26.7 hours."
    )
    desk.live(".")
    for days, count in ((2, 2), (1.01, 3)):
        desk.clock.time += days * DAY
        desk.decide()
        assert desk.events("status") == ["firing", "resolved", "firing"][:count]
    previewed = desk.post("preview", {"series": "X", "condition": {"kind": "stale"}})["firings"]
    assert [firing["since"] for firing in previewed] == desk.events("since")[::-2]


def test_a_job_that_keeps_failing(desk):
    def finish(task, state):
        desk.clock.time += 30
        with desk.database.write() as session:
            fields = {"queue": FEEDS if task == "pull" else "quick", "workflow_id": "w"}
            fields |= {"created_at": now(session), "finished_at": now(session), "error": "No luck."}
            session.add(Job(task=task, subject_id=1, series_id=1, state=state, **fields))
        desk.decide()
        return len(desk.events())

    desk.publish("..")
    with desk.database.write() as session:
        session.add(Feed(series_id=1, venue="kraken", symbol="X", due_at=now(session)))
    desk.rule()
    desk.rule("failing-job", {"failures": 2})
    outcomes = ["failed", "succeeded", "failed", "failed", "failed", "succeeded"]
    assert [finish("pull", state) for state in outcomes] == [0, 0, 0, 1, 1, 2]
    assert desk.events("detail")[0].endswith("is 2 against a limit of 2; pull: No luck.")
    assert (finish("monitor", "failed"), desk.state()) == (2, "error")
    assert (finish("monitor", "succeeded"), desk.state()) == (2, "normal")
    previewed = desk.post("preview", {"condition": {"kind": "failing-job", "failures": 2}})
    assert [firing["time"] for firing in previewed["firings"]] == desk.events("time")[:1]
    assert [finish("pull", "failed") for _ in range(2)] == [2, 3]
    desk.clock.time += 4 * DAY
    with desk.database.write() as session:
        ledger.prune(session)
    desk.decide()
    assert (len(desk.events()), finish("pull", "succeeded")) == (3, 4)
    with desk.database.write() as session:
        session.get(Feed, 1).due_at = None
    assert finish("pull", "failed") == 5
