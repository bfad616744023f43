import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acovf

from exuberance.explosive import lags
from exuberance.explosive.replicas import RECIPES, Replicator
from tests.engine.processes import bubble, walk

STEPS = lfilter(
    [1], [1, -0.6], np.random.default_rng(0).standard_normal(1000) * np.repeat([1, 3], 500)
)


def drawn_steps(name, steps=STEPS, count=400):
    replicator = Replicator(RECIPES[name], [np.r_[0, steps].cumsum()], [np.arange(steps.size)], 20)
    return np.diff(replicator.draw(np.random.default_rng(1), count)[0])


def test_the_order_and_coefficients_are_yule_walkers():
    steps = lfilter([1], [1, -0.5, 0.3], np.random.default_rng(0).standard_normal(2000))
    covariances = acovf(steps, nlag=2)
    np.testing.assert_allclose(
        lags.yule_walker(steps), solve_toeplitz(covariances[:2], covariances[1:])
    )
    assert lags.yule_walker(np.diff(walk(2000))).size == 0


@pytest.mark.parametrize(
    ("name", "correlated", "heteroskedastic"),
    [
        ("monte-carlo", False, False),
        ("wild", False, True),
        ("sieve", True, False),
        ("skewed-wild", True, True),
        ("sieve-wild", True, True),
    ],
)
def test_each_recipe_keeps_what_it_claims_to(name, correlated, heteroskedastic):
    steps = drawn_steps(name)
    assert ((steps[:, 1:] * steps[:, :-1]).mean() / (steps**2).mean() > 0.3) == correlated
    assert (steps[:, 500:].std() / steps[:, :500].std() > 2) == heteroskedastic


def test_sieve_wild_replicas_are_the_residuals_with_other_signs():
    residuals, coefficients = lags.yule_walker_sieve(np.r_[0, STEPS].cumsum())
    signs = lfilter(np.r_[1, -coefficients], [1], drawn_steps("sieve-wild")) / residuals
    np.testing.assert_allclose(np.abs(signs), 1, 1e-6)
    assert abs(signs.mean()) < 3.5 / np.sqrt(signs.size)


def test_hafners_weights_have_his_three_moments():
    weights = RECIPES["skewed-wild"].weights(np.random.default_rng(0), (1000, 1000))
    for power, expected in ((1, 0), (2, 1), (3, 1)):
        values = weights**power
        assert values.mean() == pytest.approx(expected, abs=3.5 * values.std() / 1000)


def test_a_collapse_goes_against_each_replicas_own_trend():
    paths = np.c_[
        np.zeros(400),
        drawn_steps("sieve-wild", np.diff(bubble(200, 100, 150, root=1.01))).cumsum(1),
    ]
    trend = paths[:, 149] - paths[:, 129:149].mean(axis=1)
    assert (np.sign(paths[:, 150] - paths[:, 149]) == -np.sign(trend)).all()


@pytest.mark.parametrize("name", RECIPES)
def test_replicas_of_an_explosive_series_are_not_explosive(name):
    steps = np.diff(bubble(200, 120, 200, root=1.1))
    assert np.abs(drawn_steps(name, steps)).max() < 100 * steps.max()
