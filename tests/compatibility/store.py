"""Write a small data folder with a release's own code, for later releases to open.

    python -m tests.compatibility.store              # this checkout
    python -m tests.compatibility.store CHECKOUT     # an earlier one

It writes releases/FORMAT/data.zip: the folder as a killed worker left it, with jobs running and
queued, and what the API answered then. All prices are simulated.
"""

import json
import os
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_LZMA, ZipFile

import numpy as np
import pandas as pd

from tests.exchanges import DAY, EXCHANGES, Bitstamp, Market, random_walk, serve
from tests.product import eventually, result, running, serving
from tests.receivers import http_receiver
from tests.uploads import bubble_csv, upload

RELEASES = Path(__file__).parent / "releases"
RESULTS = [
    "/series/Bubble/monitor",
    "/series/Bubble/bsadf",
    "/series/Bubble/bsadf?lags=1&seed=3",
    "/series/BTC/monitor",
    "/series/BTC/lppl",
    "/series/Trades é/drift-bursts",
]
LISTS = ["/series", *(f"/series/{name}/prices" for name in ("Bubble", "BTC", "Trades é"))]
ALERTS = ["/alerts/channels", "/alerts/rules", "/alerts/events"]
QUEUED = [f"/series/BTC/bsadf?seed={seed}" for seed in (1, 2, 3)]


def trades_csv():
    times = pd.date_range("2024-01-01", periods=1200, freq="3s", name="time")
    trades = {"price": np.round(random_walk(1200, volatility=1e-4), 3), "size": 0.5}
    return pd.DataFrame(trades, times).to_csv().encode()


def fill(api, hook):
    """Return the lists that this release has."""
    for series in api.get("/series").json()["items"]:
        if series["name"] != "BTC":
            api.delete(f"/series/{series['name']}").raise_for_status()
    upload(api, "Trades é", trades_csv(), kind="trades").raise_for_status()
    today = pd.Timestamp(time.time() // DAY * DAY, unit="s")
    # Its signal begins three days ago, which is recent enough for an alert.
    lines = bubble_csv(start=today - pd.Timedelta(days=172)).splitlines(keepends=True)[:174]
    upload(api, "Bubble", b"".join(lines[:151])).raise_for_status()
    result(api, "/series/Bubble/monitor")
    channel = api.post("/alerts/channels", json={"settings": hook.settings})
    if channel.status_code != 404:
        rule = {"condition": {"kind": "monitor"}, "channels": [channel.json()["id"]]}
        api.post("/alerts/rules", json=rule).raise_for_status()
    upload(api, "Bubble", b"".join(lines)).raise_for_status()
    for path in RESULTS:
        eventually(lambda path=path: api.get(path).json().get("stale") is False)
    if channel.status_code != 404:
        eventually(lambda: api.get("/alerts/deliveries?state=delivered").json()["total"])
    eventually(lambda: not (jobs(api, "queued") or jobs(api, "running")))
    return LISTS if channel.status_code == 404 else LISTS + ALERTS


def jobs(api, state):
    return api.get("/jobs", params={"state": state}).json()["total"]


def store(folder):
    daily = Market().add_candles(DAY, (time.time() // DAY - 125) * DAY, random_walk(125))
    with serve(Bitstamp({"btcusd": daily}, limited=False)) as venue, http_receiver() as hook:
        urls = {f"{name}_url": venue.url for name in EXCHANGES}
        with serving(folder, threads=1, allow_private_targets=True, **urls) as server:
            lists = fill(server.api, hook)
            server.interrupt()
    with serving(folder, "--no-workers") as server:
        assert [server.api.get(path).status_code for path in QUEUED] == [202] * len(QUEUED)
        with running(folder, "worker", threads=1):
            eventually(lambda: jobs(server.api, "running"))
        assert jobs(server.api, "running"), "The jobs ended too soon. Run this again."
        replies = {path: server.api.get(path).raise_for_status().json() for path in RESULTS + lists}
        server.interrupt()
    return replies


def main():
    checkout = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[2]).resolve()
    os.environ["PYTHONPATH"] = os.pathsep.join([f"{checkout}/engine", f"{checkout}/backend"])
    with TemporaryDirectory() as folder:
        replies, data = store(Path(folder)), Path(folder) / "data"
        with closing(sqlite3.connect(data / "exuberance.queues.sqlite")) as connection:
            connection.execute("VACUUM")
        with closing(sqlite3.connect(data / "exuberance.sqlite")) as connection:
            (found,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
            # The name of this machine is no part of the format.
            if "name" in (row[1] for row in connection.execute("PRAGMA table_info(workers)")):
                connection.executescript("UPDATE workers SET name = 'host:1'")
            connection.execute("VACUUM")
        (RELEASES / found).mkdir(parents=True, exist_ok=True)
        with ZipFile(RELEASES / found / "data.zip", "w", ZIP_LZMA) as archive:
            archive.writestr("replies.json", json.dumps(replies))
            for file in data.glob("*.sqlite"):
                archive.write(file, file.name)
        print(f"Wrote {archive.filename}")


if __name__ == "__main__":
    main()
