"""Timing, test data and printing."""

import os
import timeit
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import exuberance as ex
from exuberance.arrays import Floats


def best_times(
    *calls: Callable[[], object], rounds: int, repeats: int = 1, warm: bool = True
) -> list[float]:
    """Return each call's shortest time. They take turns, to share any noise on the machine."""
    for call in calls if warm else ():
        call()
    times = [
        [min(timeit.repeat(call, number=1, repeat=repeats)) for call in calls]
        for _ in range(rounds)
    ]
    return list(np.min(times, axis=0))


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


def over_seeds(trial: Callable[[int], Any], seeds: Iterable[int]) -> Floats:
    """Return the outcomes of ``trial`` as rows, using every core."""
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(trial, seeds, chunksize=10)), dtype=float)


def rate(outcomes: Floats) -> str:
    """Write the share of true outcomes with its Monte Carlo standard error."""
    share = outcomes.mean()
    return f"{share:6.1%} ± {np.sqrt(share * (1 - share) / outcomes.size):.1%}"
