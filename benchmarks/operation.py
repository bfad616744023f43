"""Seconds to import the library, to take over a killed worker's job, to back up and to stop."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.exchanges import random_walk
from tests.exchanges.live import live_market
from tests.product import command, eventually, running, serving
from tests.uploads import upload, walk_csv


def import_time() -> float:
    code = "import time; t = time.perf_counter(); import exuberance; print(time.perf_counter() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))


def start_long_job(api: httpx.Client) -> str:
    upload(api, "Long", walk_csv(1200))
    reply = api.get("/series/Long/bsadf", params={"replications": 9999}).json()
    job = f"/jobs/{reply['job']['id']}"
    eventually(lambda: api.get(job).json()["progress"] > 0)
    return job


def takeover(folder: Path) -> None:
    with serving(folder, "--no-workers") as server:
        api = server.api
        with running(folder, "worker"):
            job = start_long_job(api)
        killed, first_start = time.perf_counter(), api.get(job).json()["started_at"]
        with running(folder, "worker"):
            eventually(lambda: api.get(job).json()["started_at"] != first_start)
            taken = time.perf_counter() - killed
            eventually(lambda: api.get(job).json()["state"] == "succeeded")
            done = time.perf_counter() - killed
    print(f"A killed worker's job: taken over after {taken:.1f} s, finished after {done:.1f} s")


def stop(folder: Path) -> None:
    with live_market("binance") as live, serving(folder, **live.settings) as server:
        api = server.api
        api.post("/series", json={"name": "Live", "market": live.request})
        eventually(lambda: api.get("/series/Live").json()["feed"]["stream"] == "live")
        live.play(random_walk(30_000), rate=100)
        start_long_job(api)
        with api.stream("GET", "/events"):
            began = time.perf_counter()
            server.interrupt()
    print(f"Ctrl-C with a stream, a job and a listener: {time.perf_counter() - began:.1f} s")


def backup(folder: Path, bars: int = 1_000_000) -> None:
    (folder / "bars.csv").write_bytes(walk_csv(bars, every="min"))
    command("import", folder / "bars.csv", "--name", "X", data_dir=folder / "backup")
    for name in ("backup", "restore"):
        began = time.perf_counter()
        command(name, folder / "b.zip", data_dir=folder / name).check_returncode()
        print(f"{name} of {bars:,} simulated bars on SQLite: {time.perf_counter() - began:.1f} s")


def main() -> None:
    print(f"import exuberance: {import_time():.2f} s")
    for measure in (takeover, stop, backup):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder))
