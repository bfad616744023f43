"""Any method on posted numbers."""

import io

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import func, select

import exuberance as ex
from exuberance_server.analyses import planning, submissions
from exuberance_server.analyses.methods import METHODS
from exuberance_server.analyses.tables import Submission
from exuberance_server.jobs.tables import Job
from tests.engine.processes import bubble, walk
from tests.server.stocked import QUICKLY

PRICES = np.exp(bubble(200, 160, 200) / 200).tolist()
WALK = (100 * np.exp(0.02 * walk(200))).tolist()
DAYS = pd.date_range("2020-01-01", periods=200, tz="UTC")
TIMES = DAYS.strftime("%Y-%m-%d").tolist()
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def run(api, worker):
    def result(**body):
        accepted = api.post("/analyses", json=body)
        assert accepted.status_code == 202, accepted.text
        worker.run_due()
        return api.get(f"/analyses/{accepted.json()['id']}")

    return result


def test_equal_requests_share_a_job_and_then_the_librarys_result(api, worker):
    body = {"method": "gsadf", "values": PRICES, "times": TIMES, "parameters": {"lags": 1}}
    first = api.post("/analyses", json=body)
    spelt_otherwise = body | {"method": "bsadf", "parameters": {"lags": "1", "seed": 0}}
    assert api.post("/analyses", json=spelt_otherwise).json() == first.json()
    address = f"http://localhost{first.headers['location']}"
    assert (first.status_code, api.get(address).status_code) == (202, 202)
    assert worker.run_due() == ["bsadf"]
    done = api.post("/analyses?limit=150", json=body).json()
    expected = ex.gsadf(ex.log_prices(pd.Series(PRICES, DAYS)), lags=1).to_dict()
    for name in ("verdict", "statistic", "pvalue", "episodes"):
        assert done[name] == expected[name]
    rest = api.get(f"http://localhost{done['sequence']['next']}").json()["sequence"]
    assert done["sequence"]["items"] + rest["items"] == expected["frame"]
    table = pd.read_csv(io.StringIO(api.get(f"{address}?format=csv&table=episodes").text))
    assert table["start"].tolist() == [episode["start"] for episode in expected["episodes"]]
    assert (worker.run_due(), api.get("/series").json()["total"]) == ([], 0)
    assert api.post("/analyses", json=body | {"values": WALK}).json()["id"] != done["id"]


@sqlite_only
def test_without_times_bars_are_counted(api, run):
    done = run(values=[None, *np.log(PRICES)], parameters={"levels": True}).json()
    expected = ex.gsadf([np.nan, *np.log(PRICES)], levels=True)
    assert done["episodes"] == expected.facts()["episodes"] != []
    assert done["data"] == {"first_time": 1, "last_time": 200, "rows": 200}
    assert "no times" in api.get(f"/analyses/{done['id']}?start=2020-01-01").json()["detail"]


@sqlite_only
@pytest.mark.parametrize("times", [TIMES, None], ids=["times", "positions"])
def test_every_method_runs_and_has_its_tables_and_charts(api, run, times):
    for name, method in METHODS.items():
        body = {"method": name, "values": WALK, "times": times, "parameters": QUICKLY.get(name, {})}
        if not method.per_series:
            body["values"] = {"A": [None, *WALK[1:]]} | {
                f"<{seed}>": np.exp(0.02 * walk(200, seed)).tolist() for seed in (1, 2, 3)
            }
        if method.takes_ticks and times is None:
            assert "needs times" in api.post("/analyses", json=body).json()["detail"]
            continue
        if method.takes_ticks:
            ticks = ex.simulate.tick_day(500)["price"]
            body |= {"values": ticks.tolist(), "times": list(map(str, ticks.index))}
        done = run(**body)
        assert done.status_code == 200, (name, done.text)
        address = f"/analyses/{done.json()['id']}"
        assert api.get(f"{address}/charts").json()["figures"] or name == "sv-evaluation"
        for table in ("sequence", *method.tables):
            text = api.get(address, params={"format": "csv", "table": table}).text
            assert "," in text.splitlines()[0], (name, table)


@sqlite_only
def test_yields_give_lppl_its_required_return(run):
    parameters = {"windows": "40,30"}
    done = run(method="lppl", values=WALK, times=TIMES, yields=[5] * 200, parameters=parameters)
    rates = ex.required_return_from_yields(pd.Series(5.0, DAYS), DAYS)
    expected = ex.lppl_confidence(
        ex.log_prices(pd.Series(WALK, DAYS)), [40, 30], required_return=rates
    )
    assert done.json()["snapshot"] == expected.at().facts()


@sqlite_only
def test_a_mistake_is_named(api, run):
    for body, cause in [
        ({"method": "guess"}, "choose from"),
        ({"values": [1, "2"]}, "values.list.1"),
        ({"values": [None]}, "no number"),
        ({"values": [1] * 100_001}, "at most 100000"),
        ({"times": TIMES[:5]}, "values has 200 entries, and times 5"),
        ({"times": TIMES[::-1]}, "position 1 is out of order"),
        ({"times": [TIMES[0], *TIMES[:-1]]}, "position 1 repeats"),
        ({"times": list(range(200))}, "write a date as"),
        ({"parameters": {"window": 3}}, "no parameter 'window'"),
        ({"parameters": {"ratio_to": "X"}}, "no parameter 'ratio_to'"),
        ({"parameters": {"replications": 1}}, "parameters.replications"),
        ({"parameters": {"as_of": "2020-03-01"}}, "need times"),
        ({"method": "sv", "values": [1, 2] * 10_001}, "number of values, 20,002"),
        ({"method": "sv-evaluation", "parameters": {"models": 3}}, "parameters.models"),
        ({"method": "panel"}, "several series"),
        ({"values": {"A": WALK, "B": WALK}}, "one series"),
        ({"yields": WALK, "times": TIMES}, "takes no yields"),
    ]:
        refusal = api.post("/analyses", json={"values": WALK} | body)
        assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True), refusal.text
    assert api.get("/jobs").json()["total"] == 0
    failed = run(values=[3, 2, 0, 1])
    assert (failed.status_code, "position 2" in failed.json()["detail"]) == (422, True)


def test_few_wait_few_are_kept_and_none_for_long(api, database, clock, monkeypatch):
    def post(last):
        clock.time += 1
        return api.post("/analyses", json={"values": [*WALK, last]})

    def stored():
        with database.read() as session:
            return [session.scalar(select(func.count()).select_from(t)) for t in (Submission, Job)]

    monkeypatch.setattr(planning, "MAX_CUSTOM_JOBS", 2)
    first, second, third = post(1).json(), post(2).json(), post(3)
    assert (third.status_code, stored()) == (429, [2, 2])
    api.post(f"/jobs/{first['job']['id']}/cancel")
    assert api.get(f"/analyses/{first['id']}").status_code == 409
    assert post(1).json()["job"]["state"] == "queued"
    monkeypatch.setattr(submissions, "MOST_KEPT", 2)
    assert post(3).status_code == 202
    assert api.get(f"/analyses/{second['id']}").status_code == 404
    assert (api.delete(f"/analyses/{first['id']}").status_code, stored()) == (204, [1, 1])
    clock.time += 8 * 86_400
    with database.write() as session:
        planning.prune(session)
    assert stored() == [0, 0]
