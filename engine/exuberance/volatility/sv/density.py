"""Kernels for the posterior of volatility, and for a Gaussian that is close to it.

The log variance is ``h = mu_h + omega_h * path``, and the path has unit shocks (Cross, Hou and
Trinh 2021, equations 3.8 to 3.12). It runs one bar past the data. A switch that is off shows as
``omega_h = 0``, ``rho = 0`` or an infinite ``nu``.

With ``z`` the residual over ``exp(h / 2)``, the mixing variable eta is carried as
``q = sqrt((nu + z**2) / eta)``. That makes ``z`` Student's t, ``q`` an independent chi variable,
and the return's normal shock ``z * q / sqrt(nu + z**2)``. So eta holds neither ``h`` nor ``nu``
in place, as it does when it is conditioned on.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from exuberance.arrays import Floats, kernel, summing_kernel
from exuberance.volatility.sv.exponential import exp

MU, PHI, OMEGA, RHO, NU = range(5)
NAMES = ("mu_h", "phi_h", "omega_h", "rho", "nu")
SLOPE, SHIFT, SPREAD = range(3)

# A plain 0 would have numba compile the kernel that it is passed to once more, for that value.
FIRST = cast(int, np.int64(0))
# Products stand in for sums of logarithms, and are folded in before they pass this.
_HUGE = 1e100


class Given(NamedTuple):
    """What stays fixed while volatility moves."""

    residuals: Floats
    chis: Floats
    """``q - sqrt(nu)``, whose distribution barely depends on ``nu``."""
    anchor: Floats
    """The ``h`` about which the likelihood is expanded. Any fixed one gives the right posterior."""
    anchored: Floats
    """``z`` at the anchor."""


@kernel
def standardised(values: Floats, level: float, size: float, path: Floats) -> Floats:
    """Return ``values`` over ``exp(h / 2)``, where ``h = level + size * path``."""
    out = np.empty(values.size)
    for t in range(values.size):
        out[t] = values[t] * exp(-0.5 * (level + size * path[t]))
    return out


@kernel
def given_now(
    p: Floats, path: Floats, precisions: Floats, residuals: Floats, anchor: Floats
) -> Given:
    """Gather what is given. ``precisions`` are the inverses of eta."""
    chis, nu = standardised(residuals, p[MU], p[OMEGA], path), p[NU]
    for t in range(residuals.size if nu < math.inf else 0):
        chis[t] = math.sqrt(precisions[t] * (nu + chis[t] * chis[t])) - math.sqrt(nu)
    return Given(residuals, chis, anchor, standardised(residuals, 0.0, 1.0, anchor))


@summing_kernel
def log_joint(p: Floats, given: Given, path: Floats, start: int, stop: int) -> float:
    """Return the log density of the residuals and the path's steps at bars ``start:stop``."""
    mu, phi, omega, rho, nu = p[MU], p[PHI], p[OMEGA], p[RHO], p[NU]
    now, following, chis = path[start:stop], path[start + 1 :], given.chis[start:]
    shocks = standardised(given.residuals[start:stop], mu, omega, now)
    tails, constant = 0.0, -math.log(1 - rho * rho) - mu
    if nu < math.inf:
        constant += 2 * (math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) - math.log(nu)
        product, inverse = 1.0, 1 / nu
        for t in range(shocks.size):
            product *= 1 + shocks[t] * shocks[t] * inverse
            if product > _HUGE:
                tails, product = tails + math.log(product), 1.0
        tails = (nu + 1) * (tails + math.log(product))
        for t in range(shocks.size if rho != 0 else 0):
            shocks[t] *= (math.sqrt(nu) + chis[t]) / math.sqrt(nu + shocks[t] * shocks[t])
    else:
        for t in range(shocks.size):
            tails += shocks[t] * shocks[t]
    levels, steps = 0.0, 0.0
    for t in range(shocks.size):
        step = following[t] - phi * now[t] - rho * shocks[t]
        levels, steps = levels + now[t], steps + step * step
    twice = shocks.size * constant - omega * levels - tails - steps / (1 - rho * rho)
    if start == 0:
        twice += math.log(1 - phi * phi) - (1 - phi * phi) * path[0] * path[0]
    return float(twice / 2)


@kernel
def log_chis(nu: float, chis: Floats) -> float:
    """Return the log density of the chi variables, which have ``nu + 1`` degrees of freedom."""
    root, logs, squares, product = math.sqrt(nu), 0.0, 0.0, 1.0
    for t in range(chis.size):
        q = root + chis[t]
        if q <= 0:
            return -math.inf
        squares, product = squares + q * q, product * q
        if product > _HUGE:
            logs, product = logs + math.log(product), 1.0
    constant = math.lgamma((nu + 1) / 2) + (nu - 1) / 2 * math.log(2.0)
    return nu * (logs + math.log(product)) - squares / 2 - chis.size * constant


@kernel
def log_prior(p: Floats, priors: Floats) -> float:
    """Return the log prior of parameters inside its bounds, less a constant."""
    total = 0.0
    for i in range(NU):
        distance = (p[i] - priors[i, 0]) / priors[i, 1]
        total -= 0.5 * distance * distance
    return total


@kernel
def factorise(p: Floats, given: Given, path: Floats, start: int, stop: int, out: Floats) -> None:
    """Approximate the posterior of ``path[start:stop]``, given the rest of it, by a Gaussian.

    Each bar's log likelihood is expanded to second order about the anchor, and its shock to first.
    The precision is tridiagonal. Its Cholesky factor, taken from the end, is left in ``out`` as
    ``path[t] = slope[t] * path[t - 1] + shift[t] + spread[t] * noise[t]``.
    """
    mu, phi, omega, rho, nu = p[MU], p[PHI], p[OMEGA], p[RHO], p[NU]
    first, last = max(start - 1, 0), min(stop, path.size - 1)
    anchored, anchor, chis = given.anchored[first:last], given.anchor[first:], given.chis[first:]
    slopes, shifts = out[SLOPE, first + 1 :], out[SHIFT, first + 1 :]
    loads, scores = out[SPREAD, first + 1 :], np.empty(anchored.size)
    # All that can be vectorised comes before the recursion, or after it.
    for t in range(anchored.size):
        shock, gap = anchored[t], mu - anchor[t]
        push, damping = 0.5 * shock * shock, 1.0
        if nu < math.inf:
            inverse = 1 / (nu + shock * shock)
            push, damping = push * (nu + 1) * inverse, nu * inverse
            shock *= (math.sqrt(nu) + chis[t]) * math.sqrt(inverse)
        tilt, curvature = -0.5 * rho * shock * damping, push * damping
        slopes[t], shifts[t] = phi + tilt * omega, rho * shock + tilt * gap
        loads[t], scores[t] = omega * omega * curvature, omega * (push - 0.5 - curvature * gap)
    firmness, precision, pull = 1 / (1 - rho * rho), 0.0, 0.0
    for t in range(anchored.size - 1, -1, -1):
        slope, shift, load = slopes[t], shifts[t], loads[t]
        if first + t + 1 == stop:
            precision, pull = firmness, firmness * (path[stop] - shift)
        else:
            variance = 1 / (firmness + precision)
            share = firmness * variance
            slopes[t], shifts[t], loads[t] = (
                share * slope,
                share * shift + variance * pull,
                variance,
            )
            precision, pull = share * precision, share * (pull - precision * shift)
        precision, pull = slope * slope * precision + load, slope * pull + scores[t]
    for t in range(anchored.size):
        loads[t] = math.sqrt(loads[t])
    if start == 0:
        variance = 1 / (1 - phi * phi + precision)
        out[SLOPE, 0], out[SHIFT, 0], out[SPREAD, 0] = 0.0, variance * pull, math.sqrt(variance)


@kernel
def whitened(p: Floats, given: Given, path: Floats, factor: Floats) -> Floats:
    """Return the noise from which the Gaussian approximation would make ``path``."""
    factorise(p, given, path, FIRST, path.size, factor)
    noise, before = np.empty(path.size), 0.0
    for t in range(path.size):
        noise[t] = (path[t] - factor[SLOPE, t] * before - factor[SHIFT, t]) / factor[SPREAD, t]
        before = path[t]
    return noise


@kernel
def log_whitened(p: Floats, given: Given, noise: Floats, path: Floats, factor: Floats) -> float:
    """Make ``path`` from ``noise``, and return the log density of the residuals and the noise.

    As a function of the parameters it is nearly their likelihood with the path integrated out.
    """
    factorise(p, given, path, FIRST, path.size, factor)
    logs, product, before = 0.0, 1.0, 0.0
    for t in range(path.size):
        before = factor[SLOPE, t] * before + (factor[SHIFT, t] + factor[SPREAD, t] * noise[t])
        path[t], product = before, product * factor[SPREAD, t]
        if product < 1 / _HUGE:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product) + log_joint(p, given, path, FIRST, path.size - 1)
