"""Kolokolov (2023): Table 1."""

import math
from functools import cache, partial

import numpy as np

from exuberance.bursts import critical
from exuberance.bursts.detect import drift_bursts
from exuberance.simulate.kolokolov import heston_ticks
from exuberance.studies.replication import experiment
from exuberance.studies.replication.experiment import Cells, Experiment, Job

_BANDWIDTH, _STEP, _DAY = 300, 30, 23_400
_LEVELS = {"5%": 0.05, "1%": 0.01, "0.5%": 0.005}
_NOTE = (
    "The paper leaves open the bandwidth and the burst's span: here 300 seconds, and 2.5% of the "
    "day on either side. The critical value takes the statistic's correlation under the null."
)


@cache
def _critical_value(level: float) -> float:
    # No test is made in the first two bandwidths.
    tests = math.ceil((_DAY - 2 * _BANDWIDTH) / _STEP)
    return critical.critical_value(level, critical.null_correlation(_STEP, _BANDWIDTH), tests)


def _largest(activity: float, explosion: float, seed: int) -> list[float]:
    y = heston_ticks(activity=activity, explosion=explosion, seed=seed).y
    frame = drift_bursts(y, bandwidth=_BANDWIDTH, lags=18, compare=True).frame
    return [frame[column].abs().max() for column in ("untempered", "statistic")]


def _rejections(activity: float, job: Job) -> Cells:
    for explosion in (0.0, 0.55, 0.65, 0.75):
        first = job.stream(activity, explosion)
        largest = np.array([_largest(activity, explosion, first + day) for day in range(job.count)])
        for test, values in zip(("original", "tempered"), largest.T, strict=True):
            for name, level in _LEVELS.items():
                rate = experiment.rate(values > _critical_value(level), job.count / 1000)
                yield "1", f"alpha={activity} {test}", f"{name} {explosion or 'size'}", rate


EXPERIMENTS = tuple(
    Experiment(
        f"1-{activity}",
        ("1",),
        f"alpha={activity} ",
        partial(_rejections, activity),
        150,
        20,
        "days",
        note=_NOTE,
    )
    for activity in (tenths / 10 for tenths in range(11, 21))
)
