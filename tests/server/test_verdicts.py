"""The monitor's record: verdicts are kept as they were given."""

import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from tests.engine.processes import bubble
from tests.uploads import prices_csv, upload

PRICES = np.exp(bubble(200, 160, 200) / 200)
MONITOR = "/series/X/monitor"


@pytest.fixture
def publish(api, worker, clock):
    def import_and_judge(prices, **timing):
        clock.time += 86_400
        upload(api, "X", prices_csv(prices, **timing), overwrite="true")
        assert worker.run_due("monitor") == ["monitor"]
        return api.get(MONITOR).json()

    return import_and_judge


def numbers(reply):
    return [
        [row[name] for name in ("statistic", "threshold", "signal")]
        for row in reply["sequence"]["items"]
    ]


def library(prices):
    return numbers({"sequence": {"items": ex.monitor(ex.log_prices(prices)).to_dict()["frame"]}})


def test_new_bars_add_verdicts_and_change_none(api, publish, monkeypatch):
    young = publish(PRICES[:30])
    assert young["verdict"]["headline"] == "Too little history to judge"
    first = publish(PRICES[:150])
    fed, extend = [], ex.Monitor.extend
    monkeypatch.setattr(
        ex.Monitor, "extend", lambda self, y, *rest: fed.append(len(y)) or extend(self, y, *rest)
    )
    second = publish(PRICES)
    assert fed == [50]
    assert second["sequence"]["items"][:150] == first["sequence"]["items"]
    assert (numbers(second), second["corrections"]) == (library(PRICES), [])
    assert api.get("/series/X").json()["verdict"] == second["verdict"]
    assert second["verdict"]["state"] == "rise"


def test_a_correction_makes_a_revision_and_the_old_verdicts_stay(api, publish):
    before = publish(PRICES)
    corrected = np.r_[PRICES[:160], PRICES[159] * PRICES[60:100] / PRICES[59]]
    after = publish(corrected)
    assert (numbers(after), after["verdict"]["state"]) == (library(corrected), "calm")
    assert [row["revision"] for row in after["sequence"]["items"]] == [1] * 160 + [2] * 40
    (correction,) = after["corrections"]
    assert (correction["first_time"], correction["bars"]) == ("2020-06-09T00:00:00Z", 40)
    signalled = [row["time"] for row in before["sequence"]["items"][160:] if row["signal"]]
    assert [(row["time"], row["was"], row["became"]) for row in after["changed_signals"]] == [
        (t, 1, 0) for t in signalled
    ]
    for view in ({"revision": 1}, {"as_of": before["computed_at"]}, {"as_of": "2020-07-18"}):
        assert api.get(MONITOR, params=view).json()["sequence"] == before["sequence"]
    assert (
        api.get(MONITOR, params={"as_of": after["computed_at"]}).json()["sequence"]
        == after["sequence"]
    )


def test_older_history_is_a_correction_too(publish):
    publish(PRICES[50:], start="2020-02-20")
    after = publish(PRICES)
    assert (numbers(after), len(after["corrections"])) == (library(PRICES), 1)


def test_as_of_shows_that_day_without_a_job(api, publish):
    publish(PRICES)
    jobs = api.get("/jobs").json()["total"]
    then = api.get(MONITOR, params={"as_of": "2020-05-29"}).json()
    assert numbers(then) == library(PRICES[:150])
    assert (then["verdict"]["state"], then["verdict"]["as_of"]) == ("calm", "2020-05-29T00:00:00Z")
    assert api.get("/jobs").json()["total"] == jobs
    assert api.get(MONITOR, params={"revision": 9}).status_code == 404


def test_a_day_that_the_record_does_not_reach_gets_a_job(api, worker):
    upload(api, "X", prices_csv([*PRICES, -37.6]))
    for query in ({"as_of": "2020-07-18"}, {"as_of": "2020-05-29", "lookback": 100}):
        api.get(MONITOR, params=query)
        worker.run_due("monitor")
        assert api.get(MONITOR, params=query).json()["verdict"]["as_of"].startswith(query["as_of"])


@pytest.mark.parametrize(
    ("start", "every", "as_of", "last"),
    [
        ("2000-01-01", "MS", "2010-02-27", "2010-01-01"),
        ("2000-01-01", "MS", "2010-02-28", "2010-02-01"),
        ("2000-01-31", "ME", "2010-02-28", "2010-02-28"),
        ("2020-01-01", "D", "2020-05-29T12:00:00Z", "2020-05-28"),
        ("2020-01-01 23:59:59", "D", "2020-05-29", "2020-05-29"),
    ],
)
def test_as_of_uses_only_bars_that_had_closed(api, publish, start, every, as_of, last):
    publish(PRICES, start=start, every=every)
    assert api.get(MONITOR, params={"as_of": as_of}).json()["verdict"]["as_of"].startswith(last)


def test_a_verdict_that_a_failure_left_behind_is_not_current(api, publish, clock):
    start = str(pd.Timestamp(clock.time - 198 * 86_400, unit="s").date())
    assert not publish(PRICES, start=start)["verdict"]["outdated"]
    assert publish([0, *PRICES[1:]], start=start)["verdict"]["outdated"]
    assert api.get("/series/X").json()["verdict"]["outdated"]


def test_other_parameters_publish_nothing(api, worker, publish):
    published = publish(PRICES)
    query = {"levels": True, "as_of": "2020-05-29"}
    api.get(MONITOR, params=query)
    worker.run_due("monitor")
    own = api.get(MONITOR, params=query).json()
    assert (own["published"], own["data"]["rows"]) == (False, 150)
    assert api.get(MONITOR).json() == published
