"""Kernels for the coefficients of a regression whose errors are normal, with known weights.

Coefficient ``j`` at bar ``t`` is ``levels[j] + omegas[j] * walks[j, t]``, where the walk has unit
steps (Cross, Hou and Trinh 2021, equations 3.8 and 3.10). Given the others, the precision of its
path is tridiagonal, and eliminating it from the last bar backwards gives both a draw and the
likelihood with the path integrated out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from exuberance.arrays import Floats, kernel, summing_kernel

MEAN, SPREAD, OMEGA_SPREAD = range(3)


class Coefficients(NamedTuple):
    levels: Floats
    omegas: Floats
    walks: Floats


@kernel
def residuals_of(target: Floats, design: Floats, now: Coefficients) -> Floats:
    residuals = target.copy()
    for j in range(design.shape[0]):
        level, omega = now.levels[j], now.omegas[j]
        for t in range(target.size):
            residuals[t] -= design[j, t] * (level + omega * now.walks[j, t])
    return residuals


@kernel
def information(
    j: int, target: Floats, weights: Floats, design: Floats, now: Coefficients
) -> tuple[Floats, Floats]:
    """Return each bar's log likelihood of coefficient ``j``, ``score * x - load * x**2 / 2``."""
    loads, scores = np.empty(target.size), residuals_of(target, design, now)
    for t in range(target.size):
        x = design[j, t]
        loads[t] = weights[t] * x * x
        own = now.levels[j] + now.omegas[j] * now.walks[j, t]
        scores[t] = weights[t] * x * scores[t] + loads[t] * own
    return loads, scores


@kernel
def omega_log_densities(omegas: Floats, loads: Floats, scores: Floats, prior: Floats) -> Floats:
    """Return the log posterior of each omega, less a constant, with level and walk integrated."""
    sums = np.zeros((4, omegas.size))
    precision, pull, shrinkage, total = sums[0], sums[1], sums[2], sums[3]
    # One logarithm serves 16 bars, whose product cannot underflow.
    for stop in range(loads.size, 0, -16):
        for i in range(omegas.size):
            shrinkage[i] = 1.0
        for t in range(stop - 1, max(stop - 16, 0) - 1, -1):
            load, score = loads[t], scores[t]
            for i in range(omegas.size):
                variance, linear = omegas[i] * omegas[i], pull[i] + score
                shrink = 1 / (1 + variance * (precision[i] + load))
                total[i] += 0.5 * variance * linear * linear * shrink
                shrinkage[i] *= shrink
                precision[i], pull[i] = (precision[i] + load) * shrink, linear * shrink
        for i in range(omegas.size):
            total[i] += 0.5 * math.log(shrinkage[i])
    firmness = 1 / (prior[SPREAD] * prior[SPREAD])
    for i in range(omegas.size):
        whole, linear = precision[i] + firmness, pull[i] + prior[MEAN] * firmness
        distance = omegas[i] / prior[OMEGA_SPREAD]
        total[i] += 0.5 * (linear * linear / whole - math.log(whole) - distance * distance)
    return total  # type: ignore[no-any-return]


@kernel
def draw_path(
    rng: Generator, j: int, loads: Floats, scores: Floats, prior: Floats, now: Coefficients
) -> None:
    """Move omega by Metropolis with the path integrated out, then draw its level and walk."""
    step, pair = rng.standard_normal(), np.empty(2)
    pair[0], pair[1] = now.omegas[j], now.omegas[j] * math.exp(step)
    densities = omega_log_densities(pair, loads, scores, prior)
    if math.log(rng.random()) < densities[1] - densities[0] + step:
        now.omegas[j] = pair[1]
    omega, precision, pull = now.omegas[j], 0.0, 0.0
    shrinks = np.empty(loads.size)
    for t in range(loads.size - 1, -1, -1):
        shrinks[t] = 1 / (1 + omega * omega * (precision + loads[t]))
        precision, pull = (precision + loads[t]) * shrinks[t], (pull + scores[t]) * shrinks[t]
        loads[t], scores[t] = precision, pull
    firmness = 1 / (prior[SPREAD] * prior[SPREAD])
    whole = precision + firmness
    level = (pull + prior[MEAN] * firmness) / whole + rng.standard_normal() / math.sqrt(whole)
    now.levels[j], walk = level, 0.0
    for t in range(loads.size):
        walk += omega * (scores[t] - loads[t] * (level + omega * walk))
        walk += math.sqrt(shrinks[t]) * rng.standard_normal()
        now.walks[j, t] = walk


@summing_kernel
def weighted_product(weights: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for t in range(weights.size):
        total += weights[t] * first[t] * second[t]
    return total


@kernel
def draw_normal(rng: Generator, precision: Floats, values: Floats) -> None:
    """Replace ``values``, the precision times the mean, by a draw. Reads the lower triangle."""
    for i in range(values.size):
        for j in range(i + 1):
            rest = precision[i, j]
            for m in range(j):
                rest -= precision[i, m] * precision[j, m]
            precision[i, j] = math.sqrt(rest) if i == j else rest / precision[j, j]
        for m in range(i):
            values[i] -= precision[i, m] * values[m]
        values[i] /= precision[i, i]
    for i in range(values.size - 1, -1, -1):
        values[i] += rng.standard_normal()
        for m in range(i + 1, values.size):
            values[i] -= precision[m, i] * values[m]
        values[i] /= precision[i, i]


@kernel
def draw_levels(
    rng: Generator,
    target: Floats,
    weights: Floats,
    design: Floats,
    priors: Floats,
    drifting: bool,
    now: Coefficients,
) -> None:
    """Draw all levels and omegas together, given the walks, and switch signs (appendix A.2)."""
    k = design.shape[0]
    size = 2 * k if drifting else k
    columns, values = np.empty((size, target.size)), np.empty(size)
    precision = np.empty((size, size))
    for i in range(size):
        j = i if i < k else i - k
        for t in range(target.size):
            columns[i, t] = design[j, t] * (1.0 if i < k else now.walks[j, t])
        for m in range(i + 1):
            precision[i, m] = weighted_product(weights, columns[i], columns[m])
        mean = priors[j, MEAN] if i < k else 0.0
        spread = priors[j, SPREAD] if i < k else priors[j, OMEGA_SPREAD]
        precision[i, i] += 1 / (spread * spread)
        values[i] = weighted_product(weights, columns[i], target) + mean / (spread * spread)
    draw_normal(rng, precision, values)
    for j in range(k):
        now.levels[j] = values[j]
        if drifting:
            sign = 1.0 if rng.random() < 0.5 else -1.0
            now.omegas[j] = sign * values[k + j]
            for t in range(target.size):
                now.walks[j, t] *= sign
