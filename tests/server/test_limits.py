"""Limits on bodies and streams, and users' text in CSV."""

import asyncio
import csv

import httpx
import pandas as pd
import pytest

from exuberance_server.web import limits
from exuberance_server.web.tables import csv_response
from tests.server.callers import exposed
from tests.uploads import upload, walk_csv

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

MULTIPART = "multipart/form-data; boundary=b"
FILE_PART = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'


def connect(app):
    return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost/api/v1")


def post_without_end(app, path, kind):
    """Return the reply to a chunked body, and how many of its 64 KiB chunks were taken."""
    taken = 0

    async def chunks():
        nonlocal taken
        yield FILE_PART
        while taken < 100:
            taken += 1
            yield b"1" * 2**16

    return asyncio.run(
        connect(app).post(path, content=chunks(), headers={"content-type": kind})
    ), taken


def test_a_body_is_refused_as_it_passes_its_limit(api, database, monkeypatch):
    declared = api.post("/series", json={"name": "x" * 2**20})
    assert (declared.status_code, "1 MiB" in declared.json()["detail"]) == (413, True)
    assert upload(api, "X", walk_csv() + b"\n" * 2**20).status_code == 200
    monkeypatch.setattr(limits, "MAX_UPLOAD", 2**21)
    for app, path, kind, outcome in [
        (api.app, "/series", "application/json", (413, 16)),
        (api.app, "/series/X/prices", MULTIPART, (413, 32)),
        (exposed(database), "/login", "application/json", (413, 16)),
        (exposed(database), "/login", MULTIPART, (401, 0)),
        (exposed(database), "/series/X/prices", MULTIPART, (401, 0)),
    ]:
        reply, taken = post_without_end(app, path, kind)
        assert (reply.status_code, taken) == outcome


def test_open_streams_are_limited_and_a_closed_one_makes_room(api, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STREAMS", 2)

    async def statuses(count, seconds):
        streams = (connect(api.app).get(f"/events?seconds={seconds}") for _ in range(count))
        return sorted(reply.status_code for reply in await asyncio.gather(*streams))

    assert asyncio.run(statuses(3, 0.1)) == [200, 200, 429]
    assert asyncio.run(statuses(2, 0)) == [200, 200]


def test_headers_and_cells_of_a_csv_stay_text(api):
    names = ["=cmd()", "@everyone", "\t+1", "-2", 'a,"b"\nc']
    api.app.get("/table")(lambda: csv_response([pd.DataFrame([names], columns=names)], "t"))
    header, cells = csv.reader(api.get("http://localhost/table").text.splitlines(keepends=True))
    assert header == cells == ["'=cmd()", "'@everyone", "'\t+1", "'-2", 'a,"b"\nc']
