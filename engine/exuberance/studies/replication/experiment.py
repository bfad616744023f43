"""What a paper's module provides: experiments, which know nothing of the published values."""

import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from exuberance.explosive.inference import NullDistribution, Plan
from exuberance.explosive.replicas import Recipe
from exuberance.explosive.running import null_of
from exuberance.explosive.sample import Sample
from exuberance.simulate.path import SimulatedPath
from exuberance.simulate.registry import PROCESSES
from exuberance.studies import estimates
from exuberance.studies.estimates import UNKNOWN, Estimate

FEWEST_OUTCOMES = 8
"""With fewer, the error of a simulated value is itself too uncertain to judge by."""


class Value(NamedTuple):
    """Our value for a cell."""

    ours: float
    error: float = 0.0
    paper_error: float = 0.0
    """The error that the paper's number of replications implies, judged from our own spread."""
    slack: float = 0.0
    """A stated allowance beyond those and rounding."""


Cells: TypeAlias = Iterator[tuple[str, str, str, Value]]
"""Table, row, column and value."""


@dataclass(frozen=True)
class Job:
    """One run of an experiment."""

    count: int
    seed: int
    quick: bool
    files: tuple[Path, ...]

    def stream(self, *label: object) -> int:
        """Return the first of a million seeds, different for each ``label``."""
        return 1_000_000 * zlib.crc32(repr((self.seed, label)).encode())

    def paths(self, process: str, parameters: Mapping[str, Any]) -> Iterator[SimulatedPath]:
        first = self.stream(process, dict(parameters))
        return (PROCESSES[process].draw(parameters, first + n) for n in range(self.count))


@dataclass(frozen=True)
class Experiment:
    """A computation that fills some rows of some tables. It is the unit that is saved."""

    name: str
    tables: tuple[str, ...]
    rows: str
    """A pattern for the start of the rows' labels."""
    compute: Callable[[Job], Cells]
    full: int = 1
    quick: int = 1
    """The `Job.count` of each form. With 0, the quick form leaves it out."""
    unit: str = ""
    """What is counted, if anything is."""
    files: tuple[str, ...] = ()
    note: str = ""
    """Where it departs from the paper's text."""

    def covers(self, table: str, row: str) -> bool:
        return table in self.tables and re.match(self.rows, row) is not None


def bootstrap(sample: Sample, recipe: Recipe, replications: int, seed: int) -> NullDistribution:
    """Return the null distribution under a paper's own variant of a recipe."""
    return null_of(sample, Plan("sieve", replications, seed, 0.05, 1, None), recipe)


def rate(outcomes: ArrayLike, paper_share: float) -> Value:
    """``paper_share`` is our number of replications over the paper's."""
    return _simulated(estimates.rate(outcomes), outcomes, paper_share)


def mean(values: ArrayLike, paper_share: float) -> Value:
    return _simulated(estimates.mean(values), values, paper_share)


def quantile(values: ArrayLike, share: float, paper_share: float) -> Value:
    return _simulated(estimates.quantile(values, share), values, paper_share)


def _simulated(estimate: Estimate, outcomes: ArrayLike, paper_share: float) -> Value:
    if np.isfinite(np.asarray(outcomes, dtype=float)).sum() < FEWEST_OUTCOMES:
        estimate = UNKNOWN
    return Value(estimate.value, estimate.error, estimate.error * math.sqrt(paper_share))
