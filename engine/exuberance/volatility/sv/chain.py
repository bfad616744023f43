"""A Markov chain: its start, its tuning and its draws."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.parallel import Progress, map_in_threads
from exuberance.volatility.sv import moves, sweep
from exuberance.volatility.sv.coefficients import Coefficients
from exuberance.volatility.sv.density import MU, NAMES, NU, OMEGA, PHI, RHO
from exuberance.volatility.sv.models import SVPriors, Switches

TUNING_SWEEPS = 25
"""The sweeps between two adjustments of the tuning."""

_ACCEPTANCE = 0.25
_REMEMBERED = 2000
_WIDEST_LOG_VARIANCE = 30
"""Between two bars. Not far beyond it, rounding takes over the draws."""
_SWITCHED_OFF = np.array([0.0, 0.0, 0.0, 0.0, np.inf])
# Rough posterior spreads on one bar, in the coordinates that the parameters step in.
_SPREADS = np.array([2.0, 3.0, 0.5, 2.0, 3.0])


class Regression(NamedTuple):
    """A target, and for each named coefficient a row of ``design`` and a row of ``priors``.

    The latter has the mean and spread of its first value, and the spread of its omega.
    """

    target: Floats
    design: Floats
    priors: Floats
    names: Sequence[str]

    def first(self, bars: int) -> "Regression":
        return self._replace(target=self.target[:bars], design=self.design[:, :bars])


def columns_of(names: Sequence[str]) -> list[str]:
    """Name the entries of a draw."""
    own = [f"{prefix}{name}" for name in names for prefix in ("", "omega_", "last_")]
    return [*NAMES, "next_h", *own]


class Chain:
    """Starts at random, near a least-squares fit. Call `tune` until it has settled, then `draw`."""

    def __init__(
        self, regression: Regression, switches: Switches, priors: SVPriors, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.free = np.array([True, *[switches.stochastic] * 2, switches.leverage, switches.heavy])
        target, design, own = _arrays(*regression[:3])
        levels = np.asarray(np.linalg.lstsq(design.T, target)[0], np.float64)
        anchor = _rough_log_variance(target - levels @ design)
        p = np.where(self.free, _scattered(anchor.mean(), priors, rng), _SWITCHED_OFF)
        path = np.zeros(target.size + 1)
        if switches.stochastic:
            path[:] = (np.r_[anchor, anchor[-1]] - p[MU]) / p[OMEGA]
        omegas = switches.drifting * own[:, 2] * 10 ** rng.uniform(-3, -1, levels.size)
        now = Coefficients(levels, omegas, np.zeros(design.shape))
        self.state = sweep.State(p, path, np.ones(target.size), now)
        self._guess = _SPREADS[self.free] / math.sqrt(target.size)
        proposal = np.diag(self.free * _SPREADS / math.sqrt(target.size))
        self.setup = sweep.Setup(
            target, design, own, priors.of_volatility(), bool(switches.drifting), anchor, proposal
        )
        self._history, self._rounds, self._stride = np.empty((0, self.free.sum())), 0, 1.0
        self.sums = self._no_sums()

    def _no_sums(self) -> Floats:
        return np.zeros((2 + len(self.setup.design), 2, self.setup.target.size))

    def _run(self, draws: int, thin: int, sums: Floats) -> tuple[Floats, int]:
        rows = np.empty((draws, len(NAMES) + 1 + 3 * len(self.setup.design)))
        accepted = sweep.run(self.rng, self.setup, self.state, thin, rows, sums)
        p, path, *_ = self.state
        if np.isnan(rows).any() or not abs(p[OMEGA]) * np.ptp(path) < _WIDEST_LOG_VARIANCE:
            raise InputError(
                "The model fits some bars exactly, so their volatility falls without end. That "
                "happens where prices are pegged or were filled in. Leave that stretch out."
            )
        return rows, accepted

    def draw(self, draws: int, thin: int = 1) -> Floats:
        """Return draws as rows, named by `columns_of`, and add their paths to ``sums``."""
        return self._run(draws, thin, self.sums)[0]

    def tune(self) -> None:
        """Make `TUNING_SWEEPS` sweeps, and fit the anchor and the proposal to the recent ones."""
        sums = self._no_sums()
        rows, accepted = self._run(TUNING_SWEEPS, 1, sums)
        self._rounds += 1
        weight, anchor = max(2 / (self._rounds + 1), 0.1), self.setup.anchor
        anchor += weight * (sums[0, 0] / TUNING_SWEEPS - anchor)
        rate = accepted / (TUNING_SWEEPS * moves.WHITENED_TRIES)
        self._stride *= math.exp(4 * weight * (rate - _ACCEPTANCE))
        points = rows[:, : len(NAMES)]
        points[:, [PHI, RHO]] = np.arctanh(points[:, [PHI, RHO]])
        points[:, NU] = np.log(points[:, NU])
        kept = min(self._rounds * TUNING_SWEEPS * 2 // 3, _REMEMBERED)
        self._history = np.concatenate([self._history, points[:, self.free]])[-kept:]
        centred = self._history - self._history.mean(axis=0)
        covariance = (centred.T @ centred + 10 * np.diag(self._guess**2)) / (len(centred) + 10)
        factor = self._stride * np.linalg.cholesky(covariance)
        self.setup.proposal[np.ix_(self.free, self.free)] = factor

    def extend(self, regression: Regression) -> None:
        """Go on from here with more bars: a warm start. The sums begin anew."""
        target, design = _arrays(regression.target, regression.design)
        more = target.size - self.setup.target.size

        def longer(values: Floats) -> Floats:
            return np.concatenate([values, np.repeat(values[..., -1:], more, axis=-1)], axis=-1)

        p, path, precisions, now = self.state
        now = now._replace(walks=longer(now.walks))
        self.state = sweep.State(p, longer(path), np.r_[precisions, np.ones(more)], now)
        anchor = longer(self.setup.anchor)
        self.setup = self.setup._replace(target=target, design=design, anchor=anchor)
        self.sums = self._no_sums()


def _arrays(*arrays: Floats) -> list[Floats]:
    """The kernels are compiled once, for arrays that are contiguous and writable."""
    return [np.array(values, dtype=np.float64, order="C") for values in arrays]


def _rough_log_variance(residuals: Floats) -> Floats:
    squares = pd.Series(residuals**2)
    local = squares.rolling(21, min_periods=1, center=True).mean().to_numpy()
    return np.asarray(np.log(np.maximum(local, 1e-6 * squares.mean())))


def _scattered(level: float, priors: SVPriors, rng: np.random.Generator) -> Floats:
    """Start chains far enough apart for R-hat to mean something."""
    low = np.array([level - 1, 0.7, 0.1, -0.5, math.log(priors.nu[0])])
    high = np.array([level + 1, 0.98, 0.5, 0.5, math.log(priors.nu[1])])
    start = rng.uniform(low, high)
    start[NU] = math.exp(start[NU])
    return start


def in_step(
    tasks: Sequence[Iterator[object]],
    steps: int,
    bars: int,
    threads: int | None,
    progress: Progress | None,
) -> None:
    """Advance each task ``steps`` times, reporting about every tenth of a second of a task's work.

    ``bars`` is the work of one step: its sweeps times the length of the series.
    """
    stride = max(1, 500_000 // bars)

    def advance(task: Iterator[object]) -> None:
        for _ in range(stride):
            next(task, None)

    for done in range(0, steps, stride):
        for count, _ in enumerate(map_in_threads(advance, tasks, threads), start=1):
            if progress is not None:
                progress((done + min(stride, steps - done) * count / len(tasks)) / steps)
