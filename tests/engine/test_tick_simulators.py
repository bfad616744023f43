from math import gamma

import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.simulate.kolokolov import heston_ticks, tempered_stable


@pytest.mark.parametrize("index", [0.5, 1.1, 1.5, 1.9])
def test_increments_have_the_tempered_stable_characteristic_function(index):
    variance, size = 1e-4, 200_000
    draws = tempered_stable(np.random.default_rng(0), size, index, variance)
    weight = variance * 0.25 ** (2 - index) / (2 * gamma(2 - index))
    for u in np.array([0.3, 1.0]) / np.median(np.abs(draws)):
        exponent = 2 * weight * gamma(-index) * (((0.25 + 1j * u) ** index).real - 0.25**index)
        waves = np.cos(u * draws)
        assert waves.mean() == pytest.approx(np.exp(exponent), abs=4 * waves.std() / size**0.5)


@pytest.mark.parametrize("activity", [1.1, 2])
def test_a_days_variance_is_hestons_whatever_the_activity(activity):
    days = [heston_ticks(500, activity=activity, seed=seed).y for seed in range(400)]
    yearly = np.array([252 * (np.diff(y) ** 2).sum() for y in days])
    assert yearly.mean() == pytest.approx(0.0225, abs=4 * yearly.std() / 20)


@pytest.mark.parametrize(("shape", "left"), [("flash", 0), ("gradual", 1)])
def test_the_burst_is_the_integral_of_its_drift(shape, left):
    path = heston_ticks(explosion=0.65, shape=shape, volatility_burst=0)
    added, (start, centre, end) = path.y - heston_ticks().y, path.burst
    depth = -3 / 252 * 0.025**0.35 / 0.35
    assert added[[start, centre, end]].tolist() == pytest.approx(
        [0, depth, left * depth], abs=1e-12
    )
    assert added.iloc[-1] == pytest.approx(left * depth, abs=1e-12)
    assert centre - start == pd.Timedelta(seconds=585)


def test_noise_and_the_volatility_burst_have_their_sizes():
    clean = heston_ticks(activity=2).y
    ratio = (heston_ticks(activity=2, noise=0.5).y - clean).std() / clean.diff().std()
    assert ratio == pytest.approx(0.5, rel=4 / 23_400**0.5)
    burst = (heston_ticks(activity=2, volatility_burst=0.15).y - clean).diff().abs() > 1e-12
    assert burst.sum() == 2 * 585


@pytest.mark.parametrize("options", [{"activity": 1}, {"ticks": 10**9}, {"shape": "v"}])
def test_bad_parameters_are_named(options):
    with pytest.raises(ex.InputError, match=next(iter(options))):
        heston_ticks(**options)
