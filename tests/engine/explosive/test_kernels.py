import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import adfuller

import exuberance as ex
from exuberance.explosive import bhargava, chow, rotations, screened
from exuberance.explosive.design import shortest_windows
from exuberance.explosive.window import best_window
from exuberance.simulate import random_walk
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
    forward = ex.forward_adf(y, 18, lags)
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
    every = rotations.rotated_bsadf(
        y, np.full(bars, window), 0, np.arange(0, bars, rotations.LANES)
    ).ravel()
    fast = screened.screened_bsadf(y[None], np.full(bars, window))[0]
    trusted = fast != np.inf
    assert trusted.mean() > 0.9
    np.testing.assert_allclose(fast[trusted], every[:bars][trusted], 1e-8, 1e-8)


@given(st.integers(0, 999), st.integers(50, 1500), st.integers(4, 40), st.floats(-1, 1.5))
def test_floors_hide_only_what_lies_below_them_and_below_an_earlier_value(seed, bars, window, mean):
    rng, shortest = np.random.default_rng(seed), np.full(bars, window)
    paths, floors = rng.standard_t(3, (8, bars)).cumsum(axis=1), rng.normal(mean, 0.3, bars)
    whole = screened.screened_bsadf(paths, shortest)
    floored = screened.screened_bsadf(paths, shortest, floors)
    highest = np.fmax.accumulate(np.where(np.isinf(whole), np.nan, whole), axis=1)
    needed = (whole > floors) | (whole == highest) | ~np.isnan(floored)
    np.testing.assert_array_equal(floored[needed], whole[needed])


@pytest.mark.parametrize("name", AWKWARD)
def test_the_single_window_search_agrees_too(name):
    y = AWKWARD[name]
    found = [best_window(y, end, shortest_windows(y, 18)[end], y.size)[0] for end in range(y.size)]
    np.testing.assert_allclose(found, twins.bsadf(y, 18, 0), 1e-8, 1e-8)


@pytest.mark.parametrize(("family", "twin"), [(bhargava, twins.bhargava), (chow, twins.chow)])
@pytest.mark.parametrize("name", AWKWARD)
def test_the_break_statistics_equal_their_formulas(name, family, twin):
    y, bars = AWKWARD[name], range(110)
    table = np.array([[twin(y, s, e) if e - s >= 11 else np.nan for s in bars] for e in bars])
    np.testing.assert_allclose(family.by_end(y[None], 11)[0], np.fmax.reduce(table, 1), 1e-8, 1e-8)
    np.testing.assert_allclose(family.by_start(y[None], 11)[0], table[-1], 1e-8, 1e-8)


@pytest.mark.parametrize("criterion", ["bic", "aic"])
@pytest.mark.parametrize("kind", ["iid", "ar", "ma"])
def test_lags_and_the_adf_statistic_are_those_of_statsmodels(kind, criterion):
    y = random_walk(300, errors=kind, seed=0).values
    expected = adfuller(y, maxlag=10, autolag=criterion, result_object=False)
    test = ex.adf(y, lags=criterion, replications=19)
    assert (test.lags, test.statistic) == (expected[2], pytest.approx(expected[0]))
    np.testing.assert_array_equal(ex.bsadf(y, lags=criterion), ex.bsadf(y, lags=test.lags))
