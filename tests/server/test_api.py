import csv
import io

import pytest
from starlette.datastructures import Headers

from exuberance_server.web.guard import is_loopback, refusal
from tests.uploads import upload, walk_csv


def test_series_are_created_renamed_and_deleted(api):
    assert api.post("/series", json={"name": "A"}).status_code == 201
    assert api.post("/series", json={"name": "A"}).status_code == 409
    api.post("/series", json={"name": "B"})
    assert api.patch("/series/A", json={"name": "B"}).status_code == 409
    assert (
        api.patch("/series/A", json={"name": "C", "description": "mine"}).json()["description"]
        == "mine"
    )
    api.delete("/series/B")
    assert [series["name"] for series in api.get("/series").json()["items"]] == ["C"]


def test_refusals_are_problem_documents(api):
    upload(api, "X", walk_csv())
    api.post("/series", json={"name": "empty"})
    for reply, status, cause in [
        (api.get("/series/nope/prices"), 404, "no series named 'nope'"),
        (api.get("/series/a%00b"), 404, "no series"),
        (api.get("/nowhere"), 404, "Not Found"),
        (api.get("/jobs/77"), 404, "no job 77"),
        (api.get("/series/empty/lppl"), 409, "no prices yet"),
        (api.get("/series/X/bsadf?lags=-1"), 422, "lags"),
        (api.get("/series/X/bsadf?lag=1"), 422, "lag"),
        (api.get("/series/X/drift-bursts"), 422, "at most 15 minutes"),
        (api.post("/series/X/prices"), 422, "file"),
        (upload(api, "X", walk_csv(), time_zone="UTC"), 422, "time_zone"),
        (api.post("/series/X/prices?overwrite=1", files={"file": walk_csv()}), 422, "form fields"),
        (api.get("/series/X/bsadf?since=2017"), 422, "2017-12-10"),
        (api.get("/series/X/monitor?since=2020-03-01&as_of=2020-02-01"), 422, "after as_of"),
        (api.post("/series", json={"name": "BTC/USD"}), 422, "slash"),
        (api.post("/series", json={"name": ".."}), 422, "dots"),
        (api.post("/series/X/pull"), 409, "follows no market"),
    ]:
        assert reply.headers["content-type"] == "application/problem+json"
        assert (reply.status_code, reply.json()["status"]) == (status, status)
        assert cause in reply.json()["detail"]


@pytest.mark.parametrize(
    "name", ["<img src=x onerror=alert(1)>", "'; DROP TABLE series; --", "=cmd()", '50% "é" €']
)
def test_a_name_stays_text(api, name):
    assert upload(api, name, walk_csv()).json()["series"] == name
    (row,) = csv.DictReader(io.StringIO(api.get("/series?format=csv").text))
    assert row["name"] == (f"'{name}" if name.startswith("=") else name)
    address = str(upload(api, name, walk_csv()).url)
    assert api.get(f"{address}?format=csv").headers["content-disposition"].isascii()
    page = api.get(address.replace("/api/v1", "").removesuffix("/prices"))
    assert (page.status_code, "<img src=x" in page.text) == (200, False)


def test_samples_are_labelled_and_removable(api, worker):
    added = {
        sample["key"]: api.post(f"/samples/{sample['key']}").json()
        for sample in api.get("/samples").json()
    }
    assert {series["source"] for series in added.values()} == {"sample"}
    assert {key: series["simulated"] for key, series in added.items()} == {
        "nasdaq": False,
        "wti": False,
        "ticks": True,
    }
    # The Nasdaq's close at the top of the dot-com boom, and oil's at the top of 2008.
    for key, day, close in (("nasdaq", "2000-03-10", 5048.62), ("wti", "2008-07-03", 145.31)):
        (bar,) = api.get(
            f"/series/{added[key]['name']}/prices", params={"start": day, "end": day}
        ).json()["items"]
        assert bar["close"] == pytest.approx(close, abs=0.01)
    assert api.post("/samples/wti").json()["revision"] == 1
    worker.run_due("drift-bursts")
    bursts = api.get(f"/series/{added['ticks']['name']}/drift-bursts").json()
    assert (bursts["simulated"], bursts["events"][0]["time"]) == (True, "2024-01-01T12:00:00Z")
    for series in added.values():
        api.delete(f"/series/{series['name']}")
    assert api.get("/series").json()["total"] == 0


def test_charts_are_thinned_and_gain_detail_in_a_shorter_period(api, worker):
    path = f"/series/{api.post('/samples/ticks').json()['name']}"
    whole = api.get(f"{path}/prices/charts").json()["figures"][0]
    assert (len(whole["data"][0]["x"]) <= 5000, whole["layout"]["yaxis"]["type"]) == (True, "log")
    hour = {"start": "2024-01-01T11:30:00Z", "end": "2024-01-01T12:30:00Z"}
    zoomed = api.get(f"{path}/prices/charts", params=hour).json()["figures"][0]["data"][0]
    assert len(zoomed["x"]) == api.get(f"{path}/prices", params=hour).json()["total"]


def test_every_chart_copes_with_any_period(api, worker):
    upload(api, "X", walk_csv(400, every="min"))
    worker.run_due()
    for period in (
        {},
        {"start": "2020-01-01T06:00:00Z"},
        {"end": "2020-01-01T03:00:00Z"},
        {"start": "2030-01-01"},
    ):
        for chart in ("prices", "monitor", "bsadf", "lppl", "drift-bursts"):
            assert api.get(f"/series/X/{chart}/charts", params=period).json()["figures"]


def test_every_reply_is_typed_in_openapi(api):
    paths = api.get("http://localhost/openapi.json").json()["paths"]
    assert {
        f"/api/v1/series/{{name}}/{part}" for part in ("prices", "bsadf", "lppl", "drift-bursts")
    } <= set(paths)
    for path, operations in paths.items():
        for operation in operations.values():
            status, reply = min(operation["responses"].items())
            assert status == "204" or all(kind["schema"] for kind in reply["content"].values()), (
                path
            )
    assert "lags" in {
        item["name"] for item in paths["/api/v1/series/{name}/bsadf"]["get"]["parameters"]
    }


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"host": "localhost:8000"}, None),
        ("POST", {"host": "[::1]:8000", "origin": "http://[::1]:8000"}, None),
        (
            "GET",
            {"host": "localhost", "sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},
            None,
        ),
        (
            "GET",
            {"host": "localhost", "sec-fetch-site": "cross-site", "sec-fetch-dest": "image"},
            403,
        ),
        ("GET", {"host": "rebound.example"}, 403),
        ("POST", {"host": "localhost:8000", "origin": "http://localhost:9000"}, 403),
        ("POST", {"host": "localhost", "origin": "null"}, 403),
        ("GET", {"host": "[bad"}, 400),
        ("POST", {"host": "localhost", "content-length": str(2**30)}, 413),
    ],
)
def test_other_sites_and_huge_bodies_are_refused(method, headers, status):
    assert (refusal(method, Headers(headers), loopback_only=True) or [None])[0] == status


def test_the_guard_is_in_front_of_the_routes(api):
    assert api.post("/samples/wti", headers={"origin": "http://other.example"}).status_code == 403
    assert [is_loopback(host) for host in ("127.0.0.1", "::1", "0.0.0.0")] == [True, True, False]
