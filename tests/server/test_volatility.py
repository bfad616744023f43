"""The volatility methods through the API."""

import io

import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.volatility.garch import fit_garch
from tests.uploads import upload, walk_csv


def log_closes(**options):
    return np.log(ex.read_prices(io.BytesIO(walk_csv(**options)))["close"])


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
    result, expected = ask(path), fit_garch(log_closes())
    assert result["verdict"]["headline"] == expected.verdict.headline
    assert result["risk"] == pytest.approx(expected.risk)
    table = pd.read_csv(io.StringIO(api.get(f"{path}?format=csv&table=estimates").text))
    assert table["estimate"].tolist() == pytest.approx(expected.estimates["estimate"].tolist())
    assert len(api.get(f"{path}/charts?start=2030-01-01").json()["figures"]) == 2
    assert ask(path, bandwidth=0.3, ar_order=2)["sequence"]["items"][2]["conditional"] is None


def test_a_look_starts_no_job(api, ask, worker):
    path = "/series/X/volatility"
    assert api.get(path, params={"compute": False}).status_code == 204
    assert worker.run_due("volatility") == []
    ask(path)
    upload(api, "X", walk_csv(201))
    looked = api.get(path, params={"compute": False}).json()
    assert (looked["stale"], looked["job"], worker.run_due("volatility")) == (True, None, [])
