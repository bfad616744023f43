import pytest


@pytest.fixture
def path(api):
    return f"/series/{api.post('/samples/ticks').json()['name']}/drift-bursts"


def test_every_form_of_the_test_is_a_parameter_away(api, worker, path):
    query = {"bandwidths": "600,120", "horizon": "hour", "preaverage": 1, "compare": True}
    assert api.get(path, params=query).status_code == 202
    worker.run_due("drift-bursts")
    result = api.get(path, params=query).json()
    settings, row = result["settings"], result["sequence"]["items"][-1]
    assert (settings["shorter"], settings["bandwidth"], settings["lags"]) == ([120], 600, 0)
    assert (result["horizon"], result["critical_values"][-1]) == ("hour", row["threshold"])
    assert row["untempered"] not in (None, row["statistic"])
    crash = min(result["events"], key=lambda event: event["statistic"])
    assert (crash["type"], crash["before_30"] < 0 < crash["after_30"]) == ("flash move", True)
    for refused in ({"bandwidths": "0,60"}, {"bandwidths": "60", "bandwidth": 60}):
        assert api.get(path, params=refused).status_code == 422
