"""One sweep of the sampler, and a run of sweeps that keeps only running sums of the paths."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from exuberance.arrays import Floats, kernel
from exuberance.volatility.sv import coefficients, density, moves
from exuberance.volatility.sv.coefficients import Coefficients
from exuberance.volatility.sv.density import MU, NU, OMEGA, PHI, RHO

# Short blocks of the path are accepted anywhere, and long ones move far, so their length is random.
_SHORTEST, _LONGEST = 10, 160


class Setup(NamedTuple):
    """The data, the priors and the tuning."""

    target: Floats
    design: Floats
    coefficient_priors: Floats
    priors: Floats
    drifting: bool
    anchor: Floats
    proposal: Floats
    """The Cholesky factor of the parameters' steps; zero for those that are switched off."""


class State(NamedTuple):
    parameters: Floats
    path: Floats
    precisions: Floats
    coefficients: Coefficients


@kernel
def regression_given(
    p: Floats, path: Floats, precisions: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """Return the target less what leverage foretells of it, and its weights (equation A.1)."""
    phi, rho, adjusted = p[PHI], p[RHO], np.empty(target.size)
    weights = density.standardised(precisions, 2 * p[MU], 2 * p[OMEGA], path)
    for t in range(target.size):
        adjusted[t] = target[t] - rho * (path[t + 1] - phi * path[t]) / math.sqrt(weights[t])
        weights[t] /= 1 - rho * rho
    return adjusted, weights


@kernel
def keep(state: State, shock: float, row: Floats, sums: Floats) -> None:
    """Write a draw to ``row``, and add its paths and their squares to ``sums``.

    A row has the five parameters, the expected next ``h``, and each coefficient's level, omega and
    last value. The paths are ``h``, the log of the standard deviation, and the coefficients.
    """
    p, path, now = state.parameters, state.path, state.coefficients
    bars = path.size - 1
    for i in range(p.size):
        row[i] = p[i]
    row[p.size] = p[MU] + p[OMEGA] * (p[PHI] * path[bars - 1] + p[RHO] * shock)
    widening = -math.log(1 - 2 / p[NU])
    for t in range(bars):
        h = p[MU] + p[OMEGA] * path[t]
        for i, value in enumerate((h, (h + widening) / 2)):
            sums[i, 0, t] += value
            sums[i, 1, t] += value * value
    for j in range(now.levels.size):
        for t in range(bars):
            value = now.levels[j] + now.omegas[j] * now.walks[j, t]
            sums[2 + j, 0, t] += value
            sums[2 + j, 1, t] += value * value
        at = p.size + 1 + 3 * j
        row[at], row[at + 1], row[at + 2] = now.levels[j], abs(now.omegas[j]), value


@kernel
def run(rng: Generator, setup: Setup, state: State, thin: int, rows: Floats, sums: Floats) -> int:
    """Make ``thin`` sweeps for each of ``rows``. Returns how many whitened moves were accepted."""
    p, path, precisions, now = state
    design, priors, accepted = setup.design, setup.coefficient_priors, 0
    stochastic, leverage = setup.proposal[OMEGA, OMEGA] != 0, setup.proposal[RHO, RHO] != 0
    for done in range(1, rows.shape[0] * thin + 1):
        target, weights = regression_given(p, path, precisions, setup.target)
        for j in range(design.shape[0] if setup.drifting else 0):
            loads, scores = coefficients.information(j, target, weights, design, now)
            coefficients.draw_path(rng, j, loads, scores, priors[j], now)
        coefficients.draw_levels(rng, target, weights, design, priors, setup.drifting, now)
        residuals = coefficients.residuals_of(setup.target, design, now)
        given = density.given_now(p, path, precisions, residuals, setup.anchor)
        if stochastic:
            length = _SHORTEST * (_LONGEST / _SHORTEST) ** rng.random()
            moves.move_path(rng, p, given, path, int(length))
        accepted += moves.move_whitened(rng, p, given, path, setup.priors, setup.proposal)
        shocks = moves.move_precisions(rng, p, given, path, precisions)
        if stochastic:
            moves.move_centred(rng, p, path, shocks, setup.priors, leverage)
        if done % thin == 0:
            keep(state, shocks[-1], rows[done // thin - 1], sums)
    return accepted
