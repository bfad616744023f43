"""Each option of the library's tests, through the API."""

import numpy as np
import pytest

import exuberance as ex
from exuberance_server.analyses import planning
from tests.engine.processes import bubble, walk
from tests.uploads import prices_csv, upload

A, B = np.exp(bubble(220, 180, 220) / 200), np.exp(0.01 * walk(220, 1))


@pytest.fixture
def ask(api, worker):
    upload(api, "A", prices_csv(A))
    upload(api, "B", prices_csv(B, start="2020-01-01 23:59:59"))

    def computed(path, **query):
        api.get(path, params=query)
        worker.run_due(path.rpartition("/")[2])
        return api.get(path, params=query).json()

    return computed


def test_options_reach_the_library(ask):
    y = ex.log_prices(A)
    for query, expected in [
        ({"test": "adf", "lags": "bic"}, ex.adf(y, lags="bic")),
        (
            {"test": "gsupdfc", "detrend": True, "inference": "sieve"},
            ex.gsupdfc(y, inference="sieve", detrend=True),
        ),
        (
            {"test": "sadf", "dating": "pwy", "pwy_constant": 2},
            ex.sadf(y, dating="pwy", pwy_constant=2),
        ),
        ({"since": "2020-01-11", "as_of": "2020-07-18"}, ex.gsadf(y[10:200])),
        ({"ratio_to": "B"}, ex.gsadf(ex.log_prices(A / B))),
    ]:
        reply = ask("/series/A/bsadf", **query)
        assert (reply["test"], reply["pvalue"]) == (expected.test, expected.pvalue)
        assert reply["statistic"] == pytest.approx(expected.statistic)
        assert len(reply["episodes"]) == len(expected.episodes)


def test_a_ratio_follows_its_second_series(api, ask):
    ask("/series/A/bsadf", ratio_to="B")
    (trace,) = api.get("/series/A/prices/charts?ratio_to=B").json()["figures"][0]["data"]
    np.testing.assert_allclose(trace["y"], A / B, 1e-7)
    upload(api, "B", prices_csv(2 * B, start="2020-01-01 23:59:59"), overwrite="true")
    assert api.get("/series/A/bsadf?ratio_to=B").json()["stale"]
    api.delete("/series/B")
    assert api.get("/series/A/bsadf?ratio_to=B").status_code == 404


def test_an_empty_range_is_explained(ask):
    for method in ("bsadf", "monitor", "lppl"):
        assert "no finished bar" in ask(f"/series/A/{method}", since="2030-01-01")["detail"]


def test_inferences_come_side_by_side(api, ask):
    reply = ask("/series/A/inference", replications=99)
    expected = ex.compare_inference(ex.log_prices(A), replications=99).to_dict()
    assert reply["inferences"] == [pytest.approx(row) for row in expected["inferences"]]
    assert set(reply["sequence"]["items"][0]) == set(expected["frame"][0])
    assert (
        len(api.get("/series/A/inference/charts?replications=99").json()["figures"][0]["data"]) == 6
    )


def test_the_panel_takes_the_daily_series_or_those_named(api, ask):
    upload(api, "Old", prices_csv(B, start="2010-01-01"))
    assert api.get("/status").json()["panel"] == ["A", "B"]
    expected = ex.panel_gsadf({"A": ex.log_prices(A), "B": ex.log_prices(B)})
    reply = ask("/panel")
    assert (reply["statistic"], reply["pvalue"]) == (
        pytest.approx(expected.statistic),
        expected.pvalue,
    )
    assert "overlap" in ask("/panel", series=["A", "Old"])["detail"]
    api.delete("/series/B")
    assert api.get("/panel").status_code == 409


def test_week_old_custom_results_are_forgotten_and_standing_ones_are_not(api, ask, database, clock):
    ask("/series/A/bsadf", seed=1)
    clock.time += 8 * 86_400
    with database.write() as session:
        planning.prune(session)
    assert [api.get("/series/A/bsadf", params={"seed": seed}).status_code for seed in (0, 1)] == [
        200,
        202,
    ]


def test_a_divisor_that_was_missing_for_a_while_is_tried_again(api, worker, ask):
    api.get("/series/A/bsadf?ratio_to=B")
    api.patch("/series/B", json={"name": "C"})
    worker.run_due("bsadf")
    api.patch("/series/C", json={"name": "B"})
    assert ask("/series/A/bsadf", ratio_to="B")["parameters"]["ratio_to"] == "B"


def test_an_empty_table_still_has_its_header(api, ask):
    ask("/series/B/monitor")
    assert api.get("/series/B/monitor?format=csv&table=corrections").text.startswith(
        "revision,issued_at,"
    )
