"""Landgraf (2015): Tables 1 to 4 and 6 to 10."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from exuberance.arrays import Floats
from exuberance.explosive import bhargava, chow
from exuberance.explosive.rotations import forward_adf
from exuberance.files import ReadOptions, read_file, read_prices
from exuberance.inputs import require_length
from exuberance.studies.replication import experiment
from exuberance.studies.replication.experiment import Cells, Experiment, Job, Value

COLUMNS = ("supB", "GsupB", "supDFC", "GsupDFC", "supADF", "GsupADF")

_PAPER_PATHS = 2000
_BATCH = 100


def statistics(paths: Floats, lags: int = 0) -> Floats:
    """Return the `COLUMNS` of each row, with the windows' ends in the paper's steps of 1%."""
    bars = paths.shape[1]
    marks, window = np.arange(101) * bars // 100, bars // 10
    starts = marks[marks + window + lags < bars]
    ends = marks[marks > window + lags] - 1
    columns = []
    for by_start in (bhargava.by_start, chow.by_start):
        best = [
            _highest(by_start(paths[:, : end + 1].copy(), window)[:, starts[starts < end]])
            for end in ends
        ]
        columns += [best[-1], np.fmax.reduce(best)]
    best = [
        _highest(
            forward_adf(paths[:, start:].copy(), np.full(bars - start, window), lags)[
                :, ends[ends > start] - start
            ]
        )
        for start in starts
    ]
    return np.column_stack([*columns, best[0], np.fmax.reduce(best)])


def _highest(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=1))


def _simulated(job: Job, process: str, parameters: Mapping[str, Any]) -> Floats:
    paths = np.array([path.values for path in job.paths(process, parameters)])
    return np.vstack([statistics(paths[n : n + _BATCH]) for n in range(0, job.count, _BATCH)])


@lru_cache(maxsize=4)
def _walks(job: Job, bars: int) -> Floats:
    """The statistics under the null. All power tables use the short ones, so those are many."""
    job = replace(job, count=job.count * (5 if bars <= 200 else 1))
    return _simulated(job, "drifting_walk", {"bars": bars, "drift": 0.0, "start": 15.0})


def _critical_values(job: Job) -> Cells:
    for bars, share in product((100, 200, 2000), (0.9, 0.95, 0.99)):
        for column, null in zip(COLUMNS, _walks(job, bars).T, strict=True):
            value = experiment.quantile(null, share, null.size / _PAPER_PATHS)
            yield "1", f"T={bars} {share:.2f}", column, value


def _grid(**values: tuple[float, ...]) -> Iterator[dict[str, float]]:
    return (dict(zip(values, chosen, strict=True)) for chosen in product(*values.values()))


_DESIGNS: dict[str, tuple[str, list[dict[str, float]]]] = {
    "2": ("drifting_walk", [*_grid(drift=(0.02, 0.05, 0.1, 0.25, 0.5))]),
    "3": ("explosive_root", [{"root": 1}, *_grid(onset=(0.7, 0.8), root=(1.02, 1.03, 1.04, 1.05))]),
    "4": ("random_bubble", [*_grid(initial=(0.1, 2), chance=(0.02, 0.1, 0.5, 1))]),
    "6": ("evans_bubble", [*_grid(survival=(0.2, 0.35, 0.5, 0.99))]),
    "7": (
        "random_coefficient",
        [*_grid(phi=(-0.2,), spread=(0, 0.1)), *_grid(phi=(0.5,), spread=(0, 0.5, 1))],
    ),
    "8": ("noncausal_cauchy", [*_grid(rho=(0.1, 0.5, 0.7, 0.9))]),
}
_NOTES = dict.fromkeys(
    "46",
    "Dividend shocks have a standard deviation of 0.1574, which the text calls their variance.",
)


def _power(table: str, job: Job) -> Cells:
    process, designs = _DESIGNS[table]
    inferred = {"dividend_spread": 0.1574} if table in _NOTES else {}
    for bars, design in product((100, 200), designs):
        label = " ".join(f"{name}={value}" for name, value in design.items())
        row = f"T={bars} {'size' if design == {'root': 1} else label}"
        found = _simulated(job, process, {"bars": bars} | design | inferred)
        for column, values, null in zip(COLUMNS, found.T, _walks(job, bars).T, strict=True):
            yield table, row, column, _rejections(values, null)


def _rejections(values: Floats, null: Floats) -> Value:
    """Return the rate at 5%. Its error includes that of the simulated critical value."""
    critical = experiment.quantile(null, 0.95, null.size / _PAPER_PATHS)
    rate = experiment.rate(values > critical.ours, values.size / _PAPER_PATHS)
    reach = 3 * max(critical.error, critical.paper_error)
    density = float(np.mean(np.abs(values - critical.ours) < reach)) / (2 * reach)
    return Value(
        rate.ours,
        math.hypot(rate.error, density * critical.error),
        math.hypot(rate.paper_error, density * critical.paper_error),
    )


def _bitcoin(job: Job) -> Cells:
    closes = read_prices(job.files[0])["close"]["2013-05":"2015-04"]
    return _application("9", "Bitcoin", closes[closes.index.day_of_week < 5].to_numpy(), lags=4)


def _nikkei(job: Job) -> Cells:
    # Unlike read_prices, this does not warn of the holidays that the file lists without a price.
    closes = read_file(job.files[0], ReadOptions("prices")).frame["close"]
    closes = closes["1980":"1999"].resample("W").last().dropna()
    return _application("10", "Nikkei", closes.to_numpy(), lags=0)


def _application(table: str, row: str, prices: Floats, lags: int) -> Cells:
    require_length(prices, 200, f"Table {table}, within its dates,")
    for column, value in zip(COLUMNS, statistics(prices[None], lags)[0], strict=True):
        yield table, row, column, Value(value)


EXPERIMENTS = (
    Experiment(
        "1", ("1",), "", _critical_values, 2000, 150, "long walks, five times as many short"
    ),
    *(
        Experiment(
            table,
            (table,),
            "",
            partial(_power, table),
            2000,
            150,
            "paths",
            note=_NOTES.get(table, ""),
        )
        for table in _DESIGNS
    ),
    Experiment("9", ("9",), "", _bitcoin, files=("cmc_2018/bitcoin_price.csv",)),
    Experiment("10", ("10",), "", _nikkei, files=("classic/nikkei225_daily.csv.gz",)),
)
