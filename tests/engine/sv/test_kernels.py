"""The sampler's kernels and estimators, beside dense or brute-force twins."""

import math

import numpy as np
import pytest
from scipy import signal, stats
from scipy.special import logsumexp

from exuberance.simulate.sv import sv_returns
from exuberance.volatility.sv import coefficients, density, fit_sv, mixing
from exuberance.volatility.sv.exponential import exp
from tests.engine.sv.geweke import PRIORS, marginals

BARS = 40


def test_the_exponential_has_thirteen_digits():
    values = np.r_[np.linspace(-699, 699, 1001), np.linspace(-1, 1, 101)]
    assert [exp(x) for x in values] == pytest.approx(np.exp(values), rel=1e-13, abs=0)
    assert (exp(-math.inf), exp(math.inf)) == pytest.approx(np.exp([-700, 700]), rel=1e-13, abs=0)
    assert math.isnan(exp(math.nan))


def test_omega_has_the_likelihood_of_a_dense_normal():
    x, y, log_weights = np.random.default_rng(0).standard_normal((3, BARS))
    weights, omegas, bars = np.exp(log_weights), np.array([0, 1e-3, -0.2, 3]), np.arange(BARS) + 1

    def dense(omega):
        path = 0.7**2 + omega**2 * np.minimum.outer(bars, bars)
        covariance = np.outer(x, x) * path + np.diag(1 / weights)
        return stats.multivariate_normal(0.3 * x, covariance).logpdf(y) - omega**2 / 2 / 0.5**2

    prior = np.array([0.3, 0.7, 0.5])
    fast = coefficients.omega_log_densities(omegas, weights * x * x, weights * x * y, prior)
    assert np.diff(fast) == pytest.approx(np.diff([dense(omega) for omega in omegas]))


def a_state(nu, rho):
    rng = np.random.default_rng(1)
    p, path = np.array([-1, 0.8, 0.4, rho, nu]), rng.standard_normal(BARS + 1)
    precisions = rng.gamma(3, 1 / 3, BARS) if nu < math.inf else np.ones(BARS)
    return p, path, precisions, rng.standard_normal(BARS)


def papers_log_joint(p, path, precisions, residuals):
    """Equations 3.8 to 3.12, and the Jacobian from the inverse of eta to the chi variable."""
    mu, phi, omega, rho, nu = p
    scale = np.exp((mu + omega * path[:-1]) / 2)
    pairs = np.c_[residuals / scale * precisions**0.5, path[1:] - phi * path[:-1]]
    logs = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).logpdf(pairs)
    logs += np.log(precisions**0.5 / scale)
    if nu < math.inf:
        logs += stats.gamma(nu / 2, scale=2 / nu).logpdf(precisions)
        logs += np.log(2 * np.sqrt(precisions / (nu + (residuals / scale) ** 2)))
    return logs.sum() + stats.norm(0, (1 - phi**2) ** -0.5).logpdf(path[0])


@pytest.mark.parametrize(("nu", "rho"), [(4.0, -0.6), (30.0, 0.0), (math.inf, 0.5)])
def test_the_joint_density_is_the_papers(nu, rho):
    p, path, precisions, residuals = a_state(nu, rho)
    given = density.given_now(p, path, precisions, residuals, np.zeros(BARS))
    fast = sum(density.log_joint(p, given, path, *span) for span in ((0, 7), (7, BARS)))
    fast -= (BARS + 1) * math.log(2 * math.pi) / 2
    if nu < math.inf:
        fast += density.log_chis(nu, given.chis) - BARS * math.log(math.pi) / 2
    else:
        fast -= BARS * math.log(2 * math.pi) / 2
    assert fast == pytest.approx(papers_log_joint(p, path, precisions, residuals))


@pytest.mark.parametrize("nu", [4.0, math.inf])
@pytest.mark.parametrize(("start", "stop"), [(0, BARS + 1), (0, 9), (9, 20), (BARS, BARS + 1)])
def test_without_leverage_the_approximation_is_a_newton_step(nu, start, stop):
    p, path, precisions, residuals = a_state(nu, 0.0)
    given = density.given_now(p, path, precisions, residuals, p[0] + p[2] * path[:-1])
    steps = 1e-3 * np.eye(BARS + 1)[start:stop]

    def slope(at):
        ends = [[density.log_joint(p, given, at + s, 0, BARS) for s in (e, -e)] for e in steps]
        return np.subtract(*np.transpose(ends)) / 2e-3

    covariance = np.linalg.inv([(slope(path - e) - slope(path + e)) / 2e-3 for e in steps])
    factor = np.zeros((3, BARS + 1))
    density.factorise(p, given, path, start, stop, factor)
    slopes, shifts, spreads = factor[:, start:stop]
    shifts[0] += slopes[0] * path[start - 1]
    unrolled = np.linalg.inv(np.eye(stop - start) - np.diag(slopes[1:], -1))
    assert unrolled @ shifts == pytest.approx(path[start:stop] + covariance @ slope(path), abs=1e-4)
    assert unrolled * spreads**2 @ unrolled.T == pytest.approx(covariance, abs=1e-4)


def brute_force(y, zero, size=100_000):
    """Return the log marginal likelihood and its error, by averaging over draws of the prior."""
    rng = np.random.default_rng(2)
    v = {name: prior.rvs(size, rng) for name, prior in marginals("TVP-AR-SVL-t").items()}
    v |= {zero: np.zeros(size)}
    path, logs = rng.standard_normal(size) / np.sqrt(1 - v["phi_h"] ** 2), np.zeros(size)
    for t in range(1, y.size):
        v["mu"] += v["omega_mu"] * rng.standard_normal(size)
        v["alpha"] += v["omega_alpha"] * rng.standard_normal(size)
        h, nu = v["mu_h"] + v["omega_h"] * path, v["nu"]
        z = (y[t] - v["mu"] - v["alpha"] * y[t - 1]) / np.exp(h / 2)
        logs += stats.t.logpdf(z, nu) - h / 2
        # Given z, the inverse of eta is a gamma variable.
        shock = z * np.sqrt(rng.chisquare(nu + 1) / (nu + z**2))
        own = np.sqrt(1 - v["rho"] ** 2) * rng.standard_normal(size)
        path = v["phi_h"] * path + v["rho"] * shock + own
    weights = np.exp(logs - logs.max())
    return logsumexp(logs), stats.sem(weights) / weights.mean()


def test_bayes_factors_are_ratios_of_marginal_likelihoods(monkeypatch):
    monkeypatch.setattr("exuberance.volatility.sv.returns.FEWEST", 5)
    y = np.array([0.2, -0.4, -0.3, -0.5, 0.1, 2.2, 4.0, -0.8, 2.9])
    fit = fit_sv(y, priors=PRIORS, check=False, chains=16, draws=1500, thin=1, burn_in=200)
    full, full_error = brute_force(y, None)
    for name, row in fit.log_bayes_factors.iterrows():
        restricted, error = brute_force(y, name)
        allowed = 4 * math.hypot(row["error"], error, full_error)
        assert allowed < 0.4
        assert row["log_bayes_factor"] == pytest.approx(full - restricted, abs=allowed), name


def test_the_effective_size_of_an_autoregression_is_known():
    noise = np.random.default_rng(0).standard_normal((4, 50_000))
    draws = signal.lfilter([1], [1, -0.8], noise)
    # Summing about 30 lags gives a relative error of sqrt(4 * 30 / 200,000), or 2.5%.
    assert mixing.effective_size(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.1)
    assert mixing.r_hat(draws) < 1.01


@pytest.mark.parametrize(
    "spoil",
    [
        lambda draws: draws + np.c_[[0, 0, 0, 1.5]],
        lambda draws: draws * np.c_[[1, 1, 1, 4]],
        lambda draws: draws + np.linspace(0, 2, draws.shape[1]),
        lambda draws: draws[:, :1] + 0 * draws,
    ],
)
def test_r_hat_sees_chains_that_differ_drift_or_stick(spoil):
    assert mixing.r_hat(spoil(np.random.default_rng(0).standard_normal((4, 1000)))) > 1.05


def test_the_simulator_has_the_models_shocks():
    options = {"omega_mu": 1e-4, "omega_alpha": 1e-3, "rho": -0.6, "nu": math.inf}
    y, mu, alpha, h = sv_returns(10_000, alpha=0.3, **options).to_numpy().T
    shocks = np.array(
        [
            ((y - mu - alpha * np.r_[0, y[:-1]]) / np.exp(h / 2))[:-1],
            (h[1:] + 7 - 0.95 * (h[:-1] + 7)) / 0.25,
            np.diff(mu) / 1e-4,
            np.diff(alpha) / 1e-3,
        ]
    )
    expected = np.eye(4)
    expected[0, 1] = expected[1, 0] = -0.6
    assert shocks @ shocks.T / 9999 == pytest.approx(expected, abs=4 * math.sqrt(2 / 9999))
    heavy = sv_returns(10_000, mu_h=0, omega_h=0, nu=4)["y"]
    assert stats.kstest(heavy, stats.t(4).cdf).pvalue > 0.001
