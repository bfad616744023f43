"""Timing, test data and printing."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import exuberance as ex
from exuberance.arrays import Floats


def best_times(*calls: Callable[[], object], rounds: int) -> list[float]:
    """Return each call's shortest time. They are warmed, and take turns to share any noise."""
    times = np.empty((rounds + 1, len(calls)))
    for turn in range(rounds + 1):
        for position, call in enumerate(calls):
            start = time.perf_counter()
            call()
            times[turn, position] = time.perf_counter() - start
    return list(times[1:].min(axis=0))


def log_closes(file: str, bars: int) -> Floats:
    """Return the first log closes of a reference file, or a simulated walk where there is none."""
    path = Path(os.environ.get("EXUBERANCE_REFERENCE_DATA", "")) / file
    if path.is_file():
        print(f"Data: {file}, the first {bars:,} bars")
        return np.log(ex.read_prices(path)["close"].to_numpy()[:bars])
    print(f"Data: a simulated random walk of {bars:,} bars")
    return 0.03 * np.random.default_rng(0).standard_normal(bars).cumsum()


def compare(work: str, ours: float, peer: float) -> None:
    print(f"{work:<44} {ours * 1e3:9.3f} ms against {peer * 1e3:9.2f}: {peer / ours:6.1f} times")
