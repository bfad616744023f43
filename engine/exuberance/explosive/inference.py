"""The distribution of a recursive statistic when there is no bubble."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exuberance import inputs
from exuberance.arrays import Floats, Singles
from exuberance.errors import InputError
from exuberance.explosive.replicas import RECIPES
from exuberance.parallel import Progress, map_in_threads

_WORK_A_PIECE = 5e7
_VALUES_A_PIECE = 200_000


@dataclass(frozen=True)
class Plan:
    """How to simulate, checked."""

    inference: str
    replications: int
    seed: int
    level: float
    threads: int | None
    progress: Progress | None

    def __post_init__(self) -> None:
        inputs.one_of(self.inference, "inference", RECIPES)
        inputs.settle_whole_numbers(self, seed=0, replications=1)
        checked_tail_size(self.level, self.replications)


@dataclass(frozen=True)
class NullDistribution:
    """Each replica's statistic and last value, and each bar's critical value across replicas."""

    statistics: Floats
    last_values: Floats
    thresholds: Floats

    def pvalue(self, statistic: float) -> float:
        # Sign flips can reproduce the sample itself; rounding must not break such a tie.
        reached = np.count_nonzero(self.statistics >= statistic - 1e-9)
        return (1 + int(reached)) / (self.statistics.size + 1)

    def critical_values(self) -> dict[str, float]:
        """Return the values above which the p-value is at most 10%, 5% and 1%, or NaN."""
        ranks = {level: tail_size(level, self.statistics.size) for level in (0.1, 0.05, 0.01)}
        ordered = np.sort(self.statistics)
        return {f"{level:.0%}": float(ordered[-k]) if k else np.nan for level, k in ranks.items()}


def tail_size(level: float, replications: int) -> int:
    """Return how many replicas lie at or above the critical value."""
    return int(level * (replications + 1) + 1e-9)


def checked_tail_size(level: float, replications: int) -> int:
    if size := tail_size(inputs.significance_level(level), replications):
        return size
    raise InputError(
        f"{replications} replications cannot give a critical value at level {level}. "
        f"Use at least {math.ceil(1 / level) - 1}."
    )


def simulate_null(
    replicate: Callable[[np.random.Generator, int], Floats],
    plan: Plan,
    *,
    bars: int,
    work: float,
    highest: bool = True,
    floors: Floats | None = None,
) -> NullDistribution:
    """Gather the sequences that ``replicate`` gives, a piece at a time, each on its own stream.

    ``work`` is the cost of one. Its statistic is its ``highest`` value, or else its last.
    ``floors`` are raised as it goes, to what can no longer reach a bar's tail; see `Design`.
    """
    size = int(max(min(_WORK_A_PIECE / work, _VALUES_A_PIECE / bars, 64), 1))

    def run(first: int) -> tuple[Floats, Floats, Singles]:
        count = min(size, plan.replications - first)
        sequences = np.fmax(replicate(np.random.default_rng([plan.seed, first]), count), -np.inf)
        return sequences.max(axis=1), sequences[:, -1].copy(), sequences.T.astype(np.float32)

    # Only each bar's upper tail is kept, so memory does not grow with the replications.
    rank, pieces = tail_size(plan.level, plan.replications), range(0, plan.replications, size)
    tail, filled = np.full((bars, 2 * rank + size), -np.inf, np.float32), 0
    maxima, last_values = [], []
    for top, last, sequences in map_in_threads(run, pieces, plan.threads, plan.progress):
        maxima.append(top)
        last_values.append(last)
        tail[:, filled : filled + top.size] = sequences
        filled += top.size
        if filled > rank:
            tail.partition(-rank, axis=1)
            filled = 0
            if floors is not None:
                floors[:-1] = _next_to(tail[:-1, -rank], -np.inf)
    tail.partition(-rank, axis=1)
    # Rounded up, so that a tie with the sample is never a crossing.
    thresholds = _next_to(tail[:, -rank], np.inf)
    thresholds[np.isinf(tail[:, -rank])] = np.nan
    lasts = np.concatenate(last_values)
    return NullDistribution(np.concatenate(maxima) if highest else lasts, lasts, thresholds)


def _next_to(values: Singles, towards: float) -> Floats:
    return np.asarray(np.nextafter(values, np.float32(towards)), np.float64)
