"""Geweke's (2004) joint-distribution test of the stochastic-volatility sampler.

A state is drawn from the prior. Then data given the state, and a sweep given the data, take turns.
If the sweep is right, state and data keep their joint distribution, in which every parameter has
its prior and every shock is an independent standard normal. Runs are independent of each other,
so the errors of their averages are known without an estimate of autocorrelation.
"""

import math

import numpy as np
from scipy import stats

from exuberance.volatility.sv import MODELS, SVPriors, sweep
from exuberance.volatility.sv.chain import Chain, columns_of
from exuberance.volatility.sv.density import NAMES
from exuberance.volatility.sv.returns import Returns

BARS, TURNS = 8, 12
# Off centre, so that a wrong sign shows, and narrow enough for the data not to explode.
PRIORS = SVPriors(
    mu=(0.3, 0.6),
    alpha=(0.2, 0.3),
    omega_mu=0.5,
    omega_alpha=0.15,
    mu_h=(-0.5, 0.8),
    phi_h=(0.6, 0.3),
    omega_h=0.8,
    rho=(0.6, 0.4),
    nu=(2.5, 12.0),
)
OFF = {"phi_h": 0.0, "omega_h": 0.0, "rho": 0.0, "nu": math.inf}


def cut(mean, spread):
    return stats.truncnorm((-1 - mean) / spread, (1 - mean) / spread, mean, spread)


def autoregression(model):
    y = np.random.default_rng(1).standard_normal(BARS + 1)
    return Returns(None, y, False, []).regression(model, PRIORS)


def marginals(model, regression=None):
    """Return the prior of each parameter that the model has."""
    has, regression = MODELS[model], regression or autoregression(model)
    found = {"mu_h": stats.norm(*PRIORS.mu_h)}
    for name, (mean, spread, omega) in zip(regression.names, regression.priors, strict=True):
        found[name] = stats.norm(mean, spread)
        if has.drifting:
            found[f"omega_{name}"] = stats.norm(0, omega)
    if has.stochastic:
        found |= {"phi_h": cut(*PRIORS.phi_h), "omega_h": stats.halfnorm(0, PRIORS.omega_h)}
    if has.leverage:
        found["rho"] = cut(*PRIORS.rho)
    if has.heavy:
        found["nu"] = stats.uniform(PRIORS.nu[0], PRIORS.nu[1] - PRIORS.nu[0])
    return found


def start(state, values, names, has, rng):
    """Set the parameters, and draw the paths and mixing variables from their prior."""
    p, path, precisions, now = state
    p[:] = [(OFF | values)[name] for name in NAMES]
    _, phi, _, _, nu = p
    if has.stochastic:
        path[0] = rng.standard_normal() / math.sqrt(1 - phi**2)
        for t in range(BARS):
            path[t + 1] = phi * path[t] + rng.standard_normal()
    if has.heavy:
        precisions[:] = rng.chisquare(nu, BARS) / nu
    for j, name in enumerate(names):
        now.levels[j], now.omegas[j] = values[name], values.get(f"omega_{name}", 0.0)
        now.walks[j] = has.drifting * rng.standard_normal(BARS).cumsum()


def redraw_data(setup, state, lagged, rng):
    (mu_h, phi, omega, rho, _), path, precisions, now = state
    shocks = rho * (path[1:] - phi * path[:-1]) + math.sqrt(1 - rho**2) * rng.standard_normal(BARS)
    setup.target[:] = shocks * np.sqrt(np.exp(mu_h + omega * path[:-1]) / precisions)
    paths = now.levels[:, None] + now.omegas[:, None] * now.walks
    if not lagged:
        setup.target[:] += (setup.design * paths).sum(axis=0)
    else:
        mus, alphas = paths.tolist()
        y = [1.0]
        for t, error in enumerate(setup.target.tolist()):
            y.append(mus[t] + alphas[t] * y[t] + error)
        setup.target[:], setup.design[1] = y[1:], y[:-1]


def z_scores(model, runs, run=sweep.run, regression=None):
    """Return, for each test function, how many standard errors its mean is from the true one.

    A ``regression`` on fixed regressors, of `BARS` bars, takes the autoregression's place.
    """
    lagged = regression is None and model != "RW"
    regression = regression or autoregression(model)
    rng, has, priors = np.random.default_rng(0), MODELS[model], marginals(model, regression)
    names = regression.names
    chain = Chain(regression, has, PRIORS, rng)
    setup, state, seen = chain.setup, chain.state, []
    row = np.empty((1, len(columns_of(names))))
    draws = {name: prior.rvs(runs, rng) for name, prior in priors.items()}
    for number in range(runs):
        start(state, {name: values[number] for name, values in draws.items()}, names, has, rng)
        for _ in range(TURNS):
            redraw_data(setup, state, lagged, rng)
            run(rng, setup, state, 1, row, chain.sums)
            seen.append([a.copy() for a in (*state[:3], *state[3], setup.target, setup.design)])
    gaps = centred_functions(has, names, priors, map(np.array, zip(*seen, strict=True)))
    means = {name: gap.reshape(runs, -1).mean(axis=1) for name, gap in gaps.items()}
    return {name: mean.mean() / stats.sem(mean) for name, mean in means.items()}


def centred_functions(has, names, priors, seen):
    """Return functions of state and data whose expectations are zero."""
    p, path, precisions, levels, omegas, walks, target, design = seen
    values = dict(zip(NAMES, p.T, strict=True))
    for j, name in enumerate(names):
        values |= {name: levels[:, j], f"omega_{name}": omegas[:, j]}
    uniforms = {name: prior.cdf(values[name]) for name, prior in priors.items()}
    mu_h, phi, omega, rho, nu = p.T[:, :, None]
    residuals = target - (design * (levels[:, :, None] + omegas[:, :, None] * walks)).sum(axis=1)
    normals = {"shock": residuals * np.sqrt(precisions / np.exp(mu_h + omega * path[:, :-1]))}
    if has.stochastic:
        steps = path[:, 1:] - phi * path[:, :-1]
        normals["own step"] = (steps - rho * normals["shock"]) / np.sqrt(1 - rho**2)
        normals["first h"] = path[:, :1] * np.sqrt(1 - phi**2)
    if has.drifting:
        normals |= {f"{name} step": np.diff(walks[:, j], prepend=0) for j, name in enumerate(names)}
    if has.heavy:
        uniforms["eta"] = stats.chi2.cdf(precisions * nu, nu)
    gaps = {name: u - 1 / 2 for name, u in uniforms.items()}
    gaps |= {f"{name} spread": (u - 1 / 2) ** 2 - 1 / 12 for name, u in uniforms.items()}
    gaps |= normals | {f"{name} spread": z**2 - 1 for name, z in normals.items()}
    others = {name: z for name, z in normals.items() if name != "shock"}
    return gaps | {f"shock by {name}": z * normals["shock"] for name, z in others.items()}
