"""Bayes factors against a parameter being zero: its prior over its posterior density there.

The posterior density is the average, over draws, of a conditional density that is normalised on a
grid (Cross, Hou and Trinh 2021, appendix B). The less it conditions on, the less it varies. So a
coefficient's path is integrated out, and the volatility path is held by its whitened noise.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.volatility.sv import coefficients, density, sweep
from exuberance.volatility.sv.chain import Chain
from exuberance.volatility.sv.density import OMEGA, RHO

_COARSE, _FINE, _WALK_GRID = 12, 21, 64
_SIMPSON = np.r_[1, np.tile([4, 2], _FINE // 2)[:-1], 1] / 3
_NEGLIGIBLE = 12.0
_FEWEST_EFFECTIVE = 10

_CLAIMS = {
    "omega_mu": ("the mean return drifts", "the mean return is constant"),
    "omega_alpha": ("the autocorrelation drifts", "the autocorrelation is constant"),
    "omega_h": ("volatility varies", "volatility is constant"),
    "rho": ("returns move later volatility", "returns do not move later volatility"),
}


def log_ratios(chain: Chain, names: Sequence[str]) -> dict[str, float]:
    """Return, at the chain's state, each log conditional density at zero less the log prior's."""
    setup, (p, path, precisions, now) = chain.setup, chain.state
    ratios = {}
    target, weights = sweep.regression_given(p, path, precisions, setup.target)
    for j, name in enumerate(names if setup.drifting else ()):
        loads, scores = coefficients.information(j, target, weights, setup.design, now)
        ratios[f"omega_{name}"] = _of_walk(loads, scores, setup.coefficient_priors[j])
    if not chain.free[OMEGA]:
        return ratios
    residuals = coefficients.residuals_of(setup.target, setup.design, now)
    given = density.given_now(p, path, precisions, residuals, setup.anchor)
    factor, trial = np.empty((3, path.size)), np.empty(path.size)
    noise = density.whitened(p, given, path, factor)

    def of_parameter(i: int, low: float, high: float, bounds: tuple[float, float]) -> float:
        (mean, spread), moved = setup.priors[i].tolist(), p.copy()

        def log_density(value: float) -> float:
            moved[i] = value
            likelihood = density.log_whitened(moved, given, noise, trial, factor)
            return float(likelihood - 0.5 * ((value - mean) / spread) ** 2)

        prior = _log_normal_at_zero(mean, spread, *bounds)
        return log_density(0.0) - _log_integral(log_density, low, high) - prior

    reach = max(4 * setup.priors[OMEGA, 1], 2 * p[OMEGA])
    ratios["omega_h"] = of_parameter(OMEGA, 0.0, reach, (0.0, math.inf))
    if chain.free[RHO]:
        ratios["rho"] = of_parameter(RHO, -0.9999, 0.9999, (-1.0, 1.0))
    return ratios


def _of_walk(loads: Floats, scores: Floats, prior: Floats) -> float:
    """The grid is even up to the smallest omega that the data could show, then geometric."""
    spread = prior[coefficients.OMEGA_SPREAD]
    smallest = 1 / math.sqrt(loads.size * loads.sum() + spread**-2)
    steps, width = np.linspace(0, math.asinh(8 * spread / smallest), _WALK_GRID, retstep=True)
    logs = coefficients.omega_log_densities(smallest * np.sinh(steps), loads, scores, prior)
    weights = smallest * np.cosh(steps) * width
    weights[0] /= 2
    return float(logs[0] - _log_sum(logs, weights) - _log_normal_at_zero(0, spread, 0, math.inf))


def _log_integral(log_density: Callable[[float], float], low: float, high: float) -> float:
    """Find the mass on a coarse grid, and integrate it by Simpson's rule on a fine one."""
    grid = np.linspace(low, high, _COARSE)
    logs = np.array([log_density(value) for value in grid.tolist()])
    mass = np.flatnonzero(logs >= np.nanmax(logs) - _NEGLIGIBLE)
    ends = grid[max(mass[0] - 1, 0)], grid[min(mass[-1] + 1, _COARSE - 1)]
    grid, width = np.linspace(*ends, _FINE, retstep=True)
    return _log_sum(np.array([log_density(value) for value in grid.tolist()]), _SIMPSON * width)


def _log_sum(logs: Floats, weights: Floats | float) -> float:
    top = np.nanmax(logs)
    return float(top + np.log(np.nansum(weights * np.exp(logs - top))))


def _log_normal_at_zero(mean: float, spread: float, low: float, high: float) -> float:
    """The log density at zero of a normal that is cut to ``(low, high)``."""
    below, above = (math.erf((end - mean) / spread / math.sqrt(2)) for end in (low, high))
    scale = spread * math.sqrt(2 * math.pi) * (above - below) / 2
    return -0.5 * (mean / spread) ** 2 - math.log(scale)


def table(chains: Sequence[Sequence[Mapping[str, float]]]) -> pd.DataFrame:
    """Pool the `log_ratios` of each chain. A lone chain's error comes from its quarters."""
    rows = {}
    for name in chains[0][0]:
        logs = np.array([[ratios[name] for ratios in chain] for chain in chains])
        parts = list(logs) if len(logs) > 1 else np.array_split(logs[0], min(4, logs.size))
        each = [_log_sum(part, 1 / part.size) for part in parts]
        error = np.std(each, ddof=1) / math.sqrt(len(each)) if len(each) > 1 else math.nan
        value = -_log_sum(logs, 1 / logs.size)
        effective = math.exp(2 * _log_sum(logs, 1.0) - _log_sum(2 * logs, 1.0))
        rows[name] = value, error, effective < _FEWEST_EFFECTIVE, meaning(name, value)
    columns = {"log_bayes_factor": float, "error": float, "rough": bool, "meaning": str}
    index = pd.Index(list(rows), name="parameter")
    return pd.DataFrame(list(rows.values()), index, list(columns)).astype(columns)


def meaning(name: str, log_factor: float) -> str:
    """Put a log Bayes factor in words, on the paper's scale, after Kass and Raftery (1995)."""
    own = name.removeprefix("omega_")
    claim, denial = _CLAIMS.get(name, (f"{own} drifts", f"{own} is constant"))
    size = abs(log_factor)
    if size < 1:
        return f"The data do not say whether {claim}"
    strength = "Positive" if size < 3 else "Strong" if size < 5 else "Very strong"
    return f"{strength} evidence that {claim if log_factor > 0 else denial}"
