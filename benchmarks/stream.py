"""Five minutes of 5,000 simulated trades a second, from a local exchange to a browser."""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.trade_import import peak_megabytes
from tests.exchanges.live import live_market
from tests.product import eventually, serving

RATE = 5000

_WATCH = """() => {
  window.shown = [];
  const card = document.getElementById("bursts");
  new MutationObserver(() => {
    while (shown.length < card.querySelectorAll("tbody tr").length) shown.push(Date.now() / 1000);
  }).observe(card, { childList: true, subtree: true });
}"""


def main(seconds: int = 300) -> None:
    rng = np.random.default_rng(0)
    past = 1000 * np.exp(2e-5 * rng.standard_normal(3600 * 20).cumsum())
    # A fall in the second fifth of the time, and a rise in the fourth. Each flag is timed.
    drift = np.repeat([0, -0.2, 0, 0.4, 0], RATE * seconds // 5)
    prices = past[-1] * np.exp(2e-6 * (rng.standard_normal(drift.size) + drift).cumsum())
    with (
        tempfile.TemporaryDirectory() as folder,
        live_market("binance") as live,
        serving(Path(folder), **live.settings) as server,
        sync_playwright() as playwright,
    ):
        api = server.api
        server.wait_for_line("The engine is ready")
        live.play(past, rate=20, start=time.time() - 3600)
        api.post("/series", json={"name": "X", "market": live.request}).raise_for_status()
        eventually(lambda: api.get("/series/X").json()["feed"]["stream"] == "live")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"{server.url}/series/X/intraday")
        page.wait_for_selector("#price .chart")
        page.evaluate(_WATCH)
        began = time.time() + 10  # Time to make the trades.
        end, lags = live.play(prices, rate=RATE, start=began), []
        while time.time() < end:
            page.wait_for_timeout(1000)
            stored = api.get("/series/X").json()["last_time"]
            if began + 1 < time.time() < end:
                lags.append(time.time() - _unix(stored))
        eventually(lambda: api.get("/series/X").json()["rows"] >= len(live.market.ticks))
        with closing(sqlite3.connect(Path(folder) / "data/exuberance.sqlite")) as database:
            stored = database.execute("SELECT time, ordinal, price, size FROM trades ORDER BY 1, 2")
            same = stored.fetchall() == live.market.ticks
        print(f"{len(prices):,} trades in {seconds} s. The stored equal the sent: {same}")
        print(f"Age of the last stored trade: median {np.median(lags):.2f} s, most {max(lags):.2f}")
        print(f"Peak memory of the server: {peak_megabytes(server.popen.pid):.0f} MB")
        bursts = api.get("/series/X/bursts").json()["items"][::-1]
        for burst, shown in zip(bursts, page.evaluate("shown"), strict=True):
            delay = shown - _unix(burst["start"])
            print(f"A {burst['direction']} was on the page {delay:.2f} s after its test time")


def _unix(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()
