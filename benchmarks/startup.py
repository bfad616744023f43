"""Seconds from the command to the page, and from a new series to its verdict."""

import tempfile
import time
from pathlib import Path

import httpx

from tests.product import result, serving
from tests.uploads import upload, walk_csv


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as server:
        server.wait_for_line("The engine is ready")
    for seed in range(3):
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as server:
            httpx.get(server.url, trust_env=False).raise_for_status()
            page = time.perf_counter()
            upload(server.api, "X", walk_csv(5000, seed)).raise_for_status()
            result(server.api, "/series/X/bsadf")
            verdict = time.perf_counter()
        print(f"Page: {page - start:.1f} s. BSADF of 5,000 simulated bars: {verdict - page:.1f} s.")
