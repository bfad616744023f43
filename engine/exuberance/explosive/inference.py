"""The distribution of a recursive statistic when there is no bubble."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exuberance.arrays import Floats
from exuberance.explosive.replicas import Draw
from exuberance.parallel import Progress, map_in_threads


@dataclass(frozen=True)
class NullDistribution:
    """Each replica's highest statistic, and each bar's critical value across the replicas."""

    maxima: Floats
    thresholds: Floats

    def pvalue(self, statistic: float) -> float:
        # Sign flips can reproduce the sample itself; rounding must not break such a tie.
        reached = np.count_nonzero(self.maxima >= statistic - 1e-9)
        return (1 + int(reached)) / (self.maxima.size + 1)

    def critical_value(self, level: float) -> float:
        """Return the value above which the p-value is at most ``level``; NaN if it cannot be."""
        rank = tail_size(level, self.maxima.size)
        return float(np.sort(self.maxima)[-rank]) if rank else np.nan


def tail_size(level: float, replications: int) -> int:
    """Return how many replicas lie at or above the critical value."""
    return int(level * (replications + 1) + 1e-9)


def simulate_null(
    sequences_of: Callable[[Floats], Floats],
    draw: Draw,
    *,
    replications: int,
    piece_size: int,
    level: float,
    seed: int,
    threads: int | None,
    progress: Progress | None,
) -> NullDistribution:
    """Run ``sequences_of`` on replicas, ``piece_size`` at a time, each piece on its own stream."""

    def run(first: int) -> Floats:
        steps = draw(np.random.default_rng([seed, first]), min(piece_size, replications - first))
        paths = np.zeros((steps.shape[0], steps.shape[1] + 1))
        np.cumsum(steps, axis=1, out=paths[:, 1:])
        return np.fmax(sequences_of(paths), -np.inf)

    # Only each bar's upper tail is kept, so memory does not grow with the replications.
    rank = tail_size(level, replications)
    maxima, tails = [], []
    for sequences in map_in_threads(run, range(0, replications, piece_size), threads, progress):
        maxima.append(sequences.max(axis=1))
        tails.append(sequences.T)
        if sum(tail.shape[1] for tail in tails) >= 3 * rank:
            tails = [_highest(tails, rank)]
    thresholds = _highest(tails, rank).min(axis=1)
    thresholds[np.isinf(thresholds)] = np.nan
    return NullDistribution(np.concatenate(maxima), thresholds)


def _highest(tails: list[Floats], count: int) -> Floats:
    pooled = np.concatenate(tails, axis=1)
    pooled.partition(-count, axis=1)
    return pooled[:, -count:].copy()
