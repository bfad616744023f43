"""The volatility methods through the API."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import exuberance as ex
from exuberance_server.analyses.methods import METHODS
from exuberance_server.cli import app
from exuberance_server.series import catalog
from tests.engine.processes import walk
from tests.product import eventually, result, serving
from tests.uploads import prices_csv, upload, walk_csv

SHORT = {"chains": 2, "draws": 100, "burn_in": 50}
one_database = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def log_closes(**options):
    return ex.log_prices(ex.read_prices(io.BytesIO(walk_csv(**options)))["close"])


@pytest.fixture
def ask(api, worker):
    upload(api, "X", walk_csv())

    def computed(path, **query):
        assert api.get(path, params=query).status_code == 202
        worker.run_due(path.rpartition("/")[2])
        reply = api.get(path, params=query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    return computed


def test_garch_is_the_librarys_and_comes_as_csv_and_charts(api, ask):
    path = "/series/X/volatility"
    result, expected = ask(path), ex.fit_garch(log_closes())
    assert result["verdict"]["headline"] == expected.verdict.headline
    assert result["risk"] == pytest.approx(expected.risk)
    table = pd.read_csv(io.StringIO(api.get(f"{path}?format=csv&table=estimates").text))
    assert table["estimate"].tolist() == pytest.approx(expected.estimates["estimate"].tolist())
    assert len(api.get(f"{path}/charts?start=2030-01-01").json()["figures"]) == 2
    assert ask(path, bandwidth=0.3, ar_order=2)["sequence"]["items"][2]["conditional"] is None


@one_database
def test_a_look_starts_no_job(api, ask, worker):
    path = "/series/X/volatility"
    assert api.get(path, params={"compute": False}).status_code == 204
    assert worker.run_due("volatility") == []
    ask(path)
    upload(api, "X", walk_csv(201))
    looked = api.get(path, params={"compute": False}).json()
    assert (looked["stale"], looked["job"], worker.run_due("volatility")) == (True, None, [])


def ranged_csv():
    closes = np.exp(log_closes())
    spread = 1 + abs(np.diff(walk(201, 5))) / 50
    return closes.to_frame().assign(high=closes * spread, low=closes / spread).to_csv().encode()


def yields_csv():
    return prices_csv([3.65, 36.5], start="2019-12-01", every="100D")


def everything_comes_as_csv_and_charts(api, path, query):
    for table in ("sequence", *METHODS[path.rpartition("/")[2]].tables):
        assert "," in api.get(path, params=query | {"format": "csv", "table": table}).text
    assert api.get(f"{path}/charts", params=query).json()["figures"]
    assert api.get(f"{path}/charts", params=query | {"start": "2030-01-01"}).status_code == 200


@one_database
def test_a_fit_takes_a_model_and_a_stored_risk_free_rate(api, ask):
    upload(api, "Bills", yields_csv())
    query = SHORT | {"model": "AR-SVL", "risk_free": "Bills"}
    result = ask("/series/X/sv", **query)
    yields = ex.read_prices(io.BytesIO(yields_csv()))["close"]
    expected = ex.fit_sv(log_closes().diff(), "AR-SVL", risk_free=yields, threads=1, **SHORT)
    assert [row["mean"] for row in result["estimates"]] == expected.parameters["mean"].tolist()
    last = result["sequence"]["items"][-1]["y"]
    assert last == pytest.approx(log_closes().diff().iloc[-1] - 0.365 / 365.25)
    assert (result["parameters"]["model"], result["mixed"]) == ("AR-SVL", False)
    assert "not mixed" in result["warnings"][0]
    assert result["forecast"][7]["time"] == "2020-07-26T00:00:00Z"
    everything_comes_as_csv_and_charts(api, "/series/X/sv", query)
    query = SHORT | {"model": "RW"}
    assert ask("/series/X/sv", **query)["log_bayes_factors"] == []
    everything_comes_as_csv_and_charts(api, "/series/X/sv", query)


@one_database
def test_two_periods_are_split_at_a_date(api, ask):
    query = SHORT | {"split": "2020-03-01"}
    periods = ask("/series/X/sv-periods", **query)["periods"]
    assert [period["observations"] for period in periods] == [59, 140]
    everything_comes_as_csv_and_charts(api, "/series/X/sv-periods", query)


def test_the_evaluation_scores_volatility_if_there_are_highs_and_lows(api, ask):
    upload(api, "Y", ranged_csv())
    query = {"models": "AR-t,AR-SV-t", "step": 8, "draws": 100, "burn_in": 50}
    plain, ranged = (ask(f"/series/{name}/sv-evaluation", **query) for name in "XY")
    assert {row["model"] for row in plain["returns"]} == {"zero", "RW", "AR-t", "AR-SV-t"}
    assert plain["volatility"] == []
    assert {row["model"] for row in ranged["volatility"]} == {"AR-SV", "AR-SV-t"}
    everything_comes_as_csv_and_charts(api, "/series/X/sv-evaluation", query)


@one_database
def test_herding_takes_the_followed_markets_before_other_series(api, ask, database):
    assert api.get("/herding").status_code == 409
    for seed, name in enumerate("YZ", start=1):
        upload(api, name, walk_csv(seed=seed))
    assert [member["name"] for member in ask("/herding", **SHORT)["members"]] == ["X", "Y", "Z"]
    everything_comes_as_csv_and_charts(api, "/herding", SHORT)
    with database.write() as session:
        for name in "YZ":
            catalog.get(session, name).source = "market"
        members = METHODS["herding"].usual_members(session)
        assert [series.name for series in members] == ["Y", "Z"]


@one_database
def test_a_request_past_a_limit_is_refused_at_once(api):
    upload(api, "X", walk_csv())
    for request, cause in [
        ("sv?draws=50000&thin=100", "fewer draws"),
        ("sv?model=GARCH", "choose from RW"),
        ("sv?levels=true", "no levels"),
        ("sv-periods?model=AR-SV", "choose from AR-SVL"),
        ("sv-evaluation?lookback=5000&step=1", "shorter lookback"),
        ("volatility?ar_order=11", "ar_order"),
    ]:
        reply = api.get(f"/series/X/{request}")
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), request
    assert api.get("/jobs").json()["total"] == 0


@pytest.mark.parametrize(
    ("words", "field"),
    [
        ("x.csv --method garch --set bandwidth=0.3", "g_ratio"),
        ("x.csv --method sv --yields bills.csv --set chains=2 --set draws=100", "excess_returns"),
        ("x.csv --method sv-periods --set split=2020-03-01 --set draws=100", "periods"),
        ("x.csv --method sv-evaluation --set models=AR --set step=8 --set draws=100", "volatility"),
        ("x.csv y.csv --method herding --set chains=2 --set draws=100", "constant"),
    ],
)
def test_the_command_runs_each_method(words, field, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in {"x": ranged_csv(), "y": walk_csv(seed=1), "bills": yields_csv()}.items():
        (tmp_path / f"{name}.csv").write_bytes(content)
    words = ["analyze", *words.split(), "--json", "--html", "page.html"]
    done = CliRunner().invoke(app, words, env={"EXUBERANCE_THREADS": "1"}, catch_exceptions=False)
    assert json.loads(done.stdout)[field]
    assert "Plotly.newPlot" in (tmp_path / "page.html").read_text()


def test_a_long_fit_holds_up_no_other_verdict_and_can_be_cancelled(tmp_path):
    long = {"draws": 50_000, "thin": 40, "lookback": 300}
    with serving(tmp_path, threads=1) as server:
        api = server.api
        upload(api, "X", walk_csv())
        job = f"/jobs/{api.get('/series/X/sv', params=long).json()['job']['id']}"
        eventually(lambda: api.get(job).json()["progress"] > 0)
        waiting = api.get("/series/X/sv", params=SHORT).json()["job"]["id"]
        upload(api, "X", walk_csv(201))
        assert result(api, "/series/X/monitor")["data"]["rows"] == 201
        assert result(api, "/series/X/volatility")["data"]["rows"] == 201
        assert api.get(job).json()["state"] == "running"
        assert api.get(f"/jobs/{waiting}").json()["state"] == "queued"
        api.post(f"{job}/cancel")
        assert result(api, "/series/X/sv", **SHORT)["observations"] == 200
        assert api.get(job).json()["state"] == "cancelled"


def test_a_ratio_of_two_columns_comes_from_one_reading(tmp_path):
    table = ex.read_prices(io.BytesIO(ranged_csv()))[::-1]
    table.iloc[3, table.columns.get_loc("high")] = np.nan
    table.to_csv(file := tmp_path / "x.csv")
    words = ["analyze", str(file), "--method", "garch", "--ratio-column", "high", "--json"]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    expected = np.log(table["close"] / table["high"]).dropna()[::-1]
    assert [row["y"] for row in json.loads(done.stdout)["frame"]] == pytest.approx(list(expected))
    assert done.stderr.count("newest first") == 1
