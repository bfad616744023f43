"""Kernels that move the volatility path, its parameters and the mixing variables.

The parameters are interwoven (Cross, Hou and Trinh 2021, appendix A.4): they move once with the
path's whitened noise held, and once with the log variances held.
"""

import math

import numpy as np
from numpy.random import Generator

from exuberance.arrays import Floats, kernel
from exuberance.volatility.sv import density
from exuberance.volatility.sv.density import MU, NU, OMEGA, PHI, RHO, SHIFT, SLOPE, SPREAD, Given

WHITENED_TRIES = 3
_CENTRED_TRIES = 12


@kernel
def move_path(rng: Generator, p: Floats, given: Given, path: Floats, length: int) -> None:
    """Propose each block of ``length`` bars from the Gaussian approximation, and accept or not."""
    factor, old = np.empty((3, path.size)), path.copy()
    for edge in range(-int(rng.random() * length), path.size, length):
        start, stop = max(edge, 0), min(edge + length, path.size)
        first, last = max(start - 1, 0), min(stop, path.size - 1)
        density.factorise(p, given, path, start, stop, factor)
        gain = -density.log_joint(p, given, path, first, last)
        before = was = path[first]
        for t in range(start, stop):
            new = rng.standard_normal()
            undone = (old[t] - factor[SLOPE, t] * was - factor[SHIFT, t]) / factor[SPREAD, t]
            gain += 0.5 * (new * new - undone * undone)
            before = factor[SLOPE, t] * before + (factor[SHIFT, t] + factor[SPREAD, t] * new)
            path[t], was = before, old[t]
        gain += density.log_joint(p, given, path, first, last)
        if not math.log(rng.random()) < gain:
            for t in range(start, stop):
                path[t] = old[t]


@kernel
def propose(p: Floats, steps: Floats, priors: Floats, out: Floats) -> float:
    """Step in mu_h, artanh phi_h, omega_h, artanh rho and log nu.

    Returns the log ratio of priors and Jacobians: minus infinity outside the prior's bounds.
    """
    out[MU], out[OMEGA] = p[MU] + steps[MU], p[OMEGA] + steps[OMEGA]
    out[NU], gain = p[NU] * math.exp(steps[NU]), steps[NU]
    if out[OMEGA] < 0 or (steps[NU] != 0 and not priors[NU, 0] < out[NU] < priors[NU, 1]):
        return -math.inf
    for i in (PHI, RHO):
        turn = math.tanh(steps[i])
        out[i] = (p[i] + turn) / (1 + p[i] * turn)
        gain += math.log(max(1 - out[i] * out[i], 0.0) / (1 - p[i] * p[i]))
    return float(gain + density.log_prior(out, priors) - density.log_prior(p, priors))


@kernel
def move_whitened(
    rng: Generator, p: Floats, given: Given, path: Floats, priors: Floats, proposal: Floats
) -> int:
    """Move all parameters by random-walk Metropolis, and the path along. Returns the moves made."""
    factor, trial = np.empty((3, path.size)), np.zeros(path.size)
    stochastic, bars = proposal[OMEGA, OMEGA] != 0, path.size - 1
    # Without leverage the chi variables bear on nothing, and are integrated out.
    tied = proposal[RHO, RHO] != 0 and p[NU] < math.inf
    noise = density.whitened(p, given, path, factor) if stochastic else trial
    candidate, held, gain, moves = p.copy(), 0.0, 0.0, 0
    for attempt in range(WHITENED_TRIES + 1):
        if attempt:
            steps = np.zeros(p.size)
            for j in range(p.size):
                normal = rng.standard_normal()
                for i in range(j, p.size):
                    steps[i] += proposal[i, j] * normal
            gain = propose(p, steps, priors, candidate)
            if gain == -math.inf:
                continue
        value = density.log_chis(candidate[NU], given.chis) if tied else 0.0
        if stochastic:
            value += density.log_whitened(candidate, given, noise, trial, factor)
        else:
            value += density.log_joint(candidate, given, path, density.FIRST, bars)
        if not attempt:
            held = value
        elif math.log(rng.random()) < value - held + gain:
            held, moves = value, moves + 1
            for i in range(p.size):
                p[i] = candidate[i]
            for t in range(path.size):
                path[t] = trial[t]
    return moves


@kernel
def move_precisions(
    rng: Generator, p: Floats, given: Given, path: Floats, precisions: Floats
) -> Floats:
    """Draw the inverses of eta, and return the returns' normal shocks.

    Each chi variable is proposed from its own distribution, so only leverage can refuse it.
    """
    phi, rho, nu = p[PHI], p[RHO], p[NU]
    shocks = density.standardised(given.residuals, p[MU], p[OMEGA], path)
    for t in range(shocks.size if nu < math.inf else 0):
        q = math.sqrt(2 * rng.standard_gamma((nu + 1) / 2))
        unit = 1 / math.sqrt(nu + shocks[t] * shocks[t])
        if rho != 0:
            step, old = path[t + 1] - phi * path[t], math.sqrt(nu) + given.chis[t]
            before, after = step - rho * shocks[t] * unit * old, step - rho * shocks[t] * unit * q
            loss = (after * after - before * before) / (2 * (1 - rho * rho))
            q = old if rng.standard_exponential() < loss else q
        precisions[t], shocks[t] = q * q * unit * unit, shocks[t] * q * unit
    return shocks


@kernel
def log_centred(p: Floats, base: Floats, gram: Floats, first: float) -> float:
    """Return the log density, under ``p``, of the log variances that a path has under ``base``.

    ``gram`` sums the products of 1, the path, the shock and the path's next value.
    """
    phi, rho = p[PHI], p[RHO]
    offset, ratio = (base[MU] - p[MU]) / p[OMEGA], base[OMEGA] / p[OMEGA]
    terms, squares = (offset * (1 - phi), -phi * ratio, -rho, ratio), 0.0
    for i in range(4):
        for j in range(4):
            squares += terms[i] * terms[j] * gram[i, j]
    bars, start = gram[0, 0], offset + ratio * first
    twice = math.log(1 - phi * phi) - (1 - phi * phi) * start * start
    twice -= bars * math.log(1 - rho * rho) + squares / (1 - rho * rho)
    return float(twice / 2 - (bars + 1) * math.log(p[OMEGA]))


@kernel
def move_centred(
    rng: Generator, p: Floats, path: Floats, shocks: Floats, priors: Floats, leverage: bool
) -> None:
    """Move the parameters but nu one at a time, with the log variances held."""
    gram = np.zeros((4, 4))
    for t in range(shocks.size):
        row = (1.0, path[t], shocks[t], path[t + 1])
        for i in range(4):
            for j in range(4):
                gram[i, j] += row[i] * row[j]
    base, candidate, steps = p.copy(), p.copy(), np.zeros(p.size)
    held = log_centred(p, base, gram, path[0])
    for attempt in range(_CENTRED_TRIES):
        i = attempt % (4 if leverage else 3)
        # A try costs next to nothing, so its size is drawn from a wide range and not tuned.
        steps[i] = math.exp(-5 * rng.random()) * rng.standard_normal()
        gain, steps[i] = propose(p, steps, priors, candidate), 0.0
        if gain > -math.inf:
            value = log_centred(candidate, base, gram, path[0])
            if math.log(rng.random()) < value - held + gain:
                held, p[i] = value, candidate[i]
    for t in range(path.size):
        path[t] = (base[MU] - p[MU] + base[OMEGA] * path[t]) / p[OMEGA]
