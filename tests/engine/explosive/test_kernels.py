import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import acovf

import exuberance as ex
from exuberance.explosive import replicas, rotations, screened
from tests.engine import twins
from tests.engine.processes import bubble, walk


def grown_then_quiet():
    rng = np.random.default_rng(1)
    growth = np.exp(np.linspace(0, np.log(1e6), 60) + 0.05 * rng.standard_normal(60))
    return np.r_[growth, growth[-1] + 0.01 * rng.standard_normal(50).cumsum()]


AWKWARD = {
    "walk": walk(110),
    "bubble": bubble(110, 40, 80),
    "nearly exact growth": bubble(110, 10, 110, root=1.1),
    "grown a millionfold, then quiet": grown_then_quiet(),
    "25 equal prices": np.r_[walk(40), np.full(25, 3.0), 3 + walk(45, 1)],
    "a straight stretch": np.r_[walk(40), np.arange(25.0), 24 + walk(45, 1)],
    "pegged": 1 + 0.001 * np.random.default_rng(2).choice([-1, 0, 0, 0, 1], 110),
}


def test_the_twin_is_the_textbook_t_ratio():
    y = walk(50)
    d = np.diff(y)
    fit = OLS(d[1:], np.column_stack([np.ones(48), d[:-1], y[1:-1]])).fit()
    assert twins.adf(y, 0, 49, 1) == pytest.approx(fit.tvalues[2], rel=1e-12)


@pytest.mark.parametrize("lags", [0, 1, 3])
@pytest.mark.parametrize("name", AWKWARD)
def test_sequences_equal_a_regression_for_each_window(name, lags):
    y = AWKWARD[name]
    np.testing.assert_allclose(ex.bsadf(y, 18, lags), twins.bsadf(y, 18, lags), 1e-8, 1e-8)
    forward = ex.sadf(y, 18, lags, replications=19).sequence
    np.testing.assert_allclose(forward, twins.forward_adf(y, 18, lags), 1e-8, 1e-8)


@given(st.integers(0, 999), st.integers(0, 2), st.integers(3, 24), st.integers(1, 30))
def test_any_length_window_and_lag(seed, lags, rows, extra):
    window = rows + lags
    y = walk(window + lags + extra, seed)
    np.testing.assert_allclose(ex.bsadf(y, window, lags), twins.bsadf(y, window, lags), 1e-8, 1e-8)


@given(
    st.integers(0, 999), st.integers(300, 4000), st.integers(4, 200), st.sampled_from([0, 0.9, 1])
)
def test_screening_never_skips_the_best_window(seed, bars, window, root):
    # Too long for the twin; the rotations, held to it above, visit every window.
    y = lfilter([1], [1, -root], np.random.default_rng(seed).standard_t(2, bars))
    every = rotations.rotated_bsadf(y, window, 0, np.arange(0, bars, rotations.LANES)).ravel()
    fast = screened.screened_bsadf(y[None], window)[0]
    trusted = fast != np.inf
    assert trusted.mean() > 0.9
    np.testing.assert_allclose(fast[trusted], every[:bars][trusted], 1e-8, 1e-8)


def test_the_sieve_finds_the_order_and_the_yule_walker_coefficients():
    steps = lfilter([1], [1, -0.5, 0.3], np.random.default_rng(0).standard_normal(2000))
    expected = solve_toeplitz((c := acovf(steps, nlag=2))[:2], c[1:])
    np.testing.assert_allclose(replicas.autoregression(steps), expected)
    assert replicas.autoregression(np.diff(walk(2000))).size == 0


def test_sieve_wild_replicas_are_the_residuals_with_other_signs():
    steps = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(500))
    whitening = np.r_[1, -replicas.autoregression(steps)]
    drawn = replicas.sieve_wild(steps)(np.random.default_rng(1), 20)
    signs = lfilter(whitening, [1], drawn) / lfilter(whitening, [1], steps)
    np.testing.assert_allclose(np.abs(signs), 1, 1e-6)
    assert abs(signs.mean()) < 3.5 / np.sqrt(signs.size)
