"""A server's memory over twenty minutes of new bars, a stream of trades and readers.

For another length, in minutes: ``python -m benchmarks.soak 2``.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.fleet import RESULTS, Fleet, cpu_seconds, reading
from exuberance_server.feeds.following import FIRST_MARKETS
from exuberance_server.jobs.tables import Job
from tests.exchanges.live import live_market
from tests.product import eventually

SERIES, BARS, READERS = 6, 400, 5
TRADES_A_SECOND, SECONDS_A_BAR = 10, 5


def main(minutes: float = 20) -> None:
    print(
        f"{minutes:g} minutes of one `serve` on SQLite, all simulated: a new bar every "
        f"{SECONDS_A_BAR} s on one of {SERIES} daily series of {BARS} bars, {TRADES_A_SECOND} "
        f"trades a second from a local exchange, and {READERS} readers who each ask every 5 s."
    )
    with tempfile.TemporaryDirectory() as folder, live_market("binance") as live:
        fleet = Fleet(Path(folder), BARS)
        fleet.grow(SERIES)
        steps = 3e-5 * np.random.default_rng(0).standard_normal(
            int(TRADES_A_SECOND * 60 * (minutes + 65))
        )
        live.play(1000 * np.exp(steps.cumsum()), rate=TRADES_A_SECOND, start=time.time() - 3600)
        paths = [
            f"/series/{number}/{name}{part}"
            for number in range(SERIES)
            for name in RESULTS
            for part in ("", "/charts")
        ]
        with fleet.serving(threads=1, **live.settings) as server:
            api, process = server.api, psutil.Process(server.popen.pid)
            for name in FIRST_MARKETS:
                api.delete(f"/series/{name}").raise_for_status()
            api.post("/series", json={"name": "live", "market": live.request}).raise_for_status()
            eventually(lambda: api.get("/series/live").json()["feed"]["stream"] == "live")
            began, spent, samples = time.monotonic(), cpu_seconds([server]), []
            with reading(
                server.url, [*paths, "/series", "/series/live/intraday"], READERS, 5
            ) as taken:
                while (passed := time.monotonic() - began) < 60 * minutes:
                    fleet.add_bars([len(samples) % SERIES])
                    samples.append((passed / 60, process.memory_info().rss / 1e6))
                    time.sleep(SECONDS_A_BAR)
            trades = api.get("/series/live").json()["rows"]
            share = (cpu_seconds([server]) - spent) / (60 * minutes)
        with fleet.database.read() as session:
            jobs = dict(session.execute(select(Job.state, func.count()).group_by(Job.state)).all())
            by_task = select(Job.task, func.count(), func.max(Job.error)).filter_by(state="failed")
            failures = session.execute(by_task.group_by(Job.task)).all()
        fleet.database.close()
    failed = np.isinf(taken).sum()
    print(f"{len(samples)} bars, {trades:,} trades, {len(taken):,} replies, {failed} failed")
    print(f"Jobs: {jobs}. The server used {share:.0%} of a core.")
    for task, count, example in failures:
        print(f"  {task} failed {count} times, as in: {example}")
    _print_memory(np.array(samples))


def _print_memory(samples: np.ndarray) -> None:
    medians = (
        f"{np.median(part[:, 1]):.0f}" for part in np.array_split(samples, min(10, len(samples)))
    )
    print(f"Resident memory by tenths of the run, MB: {' '.join(medians)}")
    for label, share in (("last three quarters", 0.25), ("second half", 0.5)):
        slope = np.polyfit(*samples[int(share * len(samples)) :].T, 1)[0]
        print(f"Slope over the {label}: {slope:+.2f} MB a minute")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
