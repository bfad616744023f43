"""Each simulator follows its paper's equations, and the registry describes it."""

import json

import numpy as np
import pytest
from scipy import stats

import exuberance as ex
from exuberance import simulate
from exuberance.simulate import PROCESSES, recursions
from tests.engine.processes import margin

BARS = {name: process for name, process in PROCESSES.items() if not process.ticks}


def draws(simulator, count, *args, **parameters):
    return np.array([simulator(*args, **parameters, seed=seed).values for seed in range(count)])


def assert_normal(shocks, mean=0, spread=1):
    assert stats.kstest(np.ravel(shocks), stats.norm(mean, spread).cdf).pvalue > 5e-4


@pytest.mark.parametrize("process", PROCESSES.values(), ids=PROCESSES)
def test_a_process_is_seeded_labelled_and_described(process):
    path, again, other = (process.draw(seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(path.values, again.values)
    assert not np.array_equal(path.values, other.values)
    assert path.y.name == path.verdict.headline == f"Simulated: {process.label}"
    assert path.panels()[0]["data"][0]["name"].startswith("Simulated")
    assert (path.times is not None) == process.ticks
    json.dumps([process.to_dict(), path.facts()], allow_nan=False)
    assert process.settled(path.parameters) == path.parameters
    if process.without_bubble is not None:
        assert not process.draw(process.without_bubble).has_bubble


@pytest.mark.parametrize("process", BARS.values(), ids=BARS)
def test_every_bound_gives_a_path_or_a_clear_refusal(process):
    for name, parameter in process.parameters.items():
        for value in parameter.choices or (parameter.minimum, parameter.maximum):
            try:
                path = process.draw({name: True if value is None else value})
            except ex.InputError as error:
                assert "grows past" in str(error)  # noqa: PT017
                continue
            assert np.isfinite(path.values).all()
            assert all(0 <= first <= last < path.values.size for first, last in path.bubbles or ())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"bars": 5}, "bars must be a whole number from 20"),
        ({"bars": 100.5}, "whole number"),
        ({"strength": float("nan")}, "strength must be a number from 0 to 10"),
        ({"strength": "1"}, "strength must be a number"),
        ({"errors": "t"}, "errors must be one of iid, ar"),
        ({"positive": "no"}, "true or false"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ex.InputError, match=message):
        simulate.one_bubble(**parameters)


def test_garch_equals_its_plain_recursion():
    normals, variance, shocks = np.random.default_rng(0).standard_normal(300), 100, []
    for draw in normals:
        shocks.append(draw * variance**0.5)
        variance = 10 + 0.3 * shocks[-1] ** 2 + 0.6 * variance
    np.testing.assert_allclose(recursions.garch(normals, 10, 0.3, 0.6), shocks)


@pytest.mark.parametrize("noisy", [True, False])
def test_evans_bubble_grows_at_the_interest_rate_on_average(noisy):
    bubble, spans = recursions.evans(np.random.default_rng(0), 100_000, 0.05, 0.5, noisy)
    growth, large = bubble[1:] / bubble[:-1], bubble[:-1] > 1
    for regime in (growth[large], growth[~large]):
        assert abs(regime.mean() - 1.05) < 3.5 * stats.sem(regime)
    assert abs((growth[large] < 1).mean() - 0.5) < margin(0.5, large.sum())
    assert sum(last - first + 1 for first, last in spans) == (bubble > 1).sum()


def test_hafners_shocks_are_right_skewed_and_follow_the_long_run_volatility():
    y = draws(simulate.skewed_garch, 600, 100, delta=0.03, swing=2)
    time = np.arange(2, 101) / 100
    shocks = y[:, 1:] - (1 + 0.03 * (time >= 0.5)) * y[:, :-1]
    scaled = shocks / (0.05 * (1 + 2 * np.cos(np.pi * time) ** 2))
    for part in (scaled[:, :20], scaled[:, 40:60]):
        variances = (part**2).mean(axis=1)
        assert abs(variances.mean() - 1) < 3.5 * stats.sem(variances)
    assert stats.skew(scaled.ravel()) > 1


def test_landgrafs_processes_leave_standard_normal_shocks():
    assert_normal(np.diff(draws(simulate.drifting_walk, 50, drift=0.5), prepend=0), 0.5)
    y = draws(simulate.explosive_root, 50, 100, root=1.2)
    assert_normal(y - np.repeat([1, 1.2], [70, 30]) * np.insert(y[:, :-1], 0, 15, axis=1))
    y = draws(simulate.random_coefficient, 50, 100, phi=0.5, spread=0)
    assert_normal(y[:, 1:] - np.exp(0.05) * y[:, :-1])
    y = draws(simulate.random_bubble, 50, initial=0)
    assert_normal(np.diff(y), 0.75, 20 * 0.1574**0.5)


def test_the_random_coefficient_has_the_spread_of_equation_19():
    y = draws(simulate.random_coefficient, 50, 100, phi=5, spread=1)[:, 60:]
    assert_normal(np.log(y[:, 1:] / y[:, :-1]), 0.5, 100**-0.25)


def test_the_noncausal_process_has_cauchy_shocks_backwards():
    y = draws(simulate.noncausal_cauchy, 50, rho=0.9)
    assert stats.kstest((y[:, :-1] - 0.9 * y[:, 1:]).ravel(), "cauchy").pvalue > 5e-4


def test_a_random_bubble_jumps_at_its_true_date_and_then_earns_interest():
    path = simulate.random_bubble(chance=0.1, seed=3)
    bubble = np.r_[2, path.values - simulate.random_bubble(initial=0, seed=3).values]
    ((first, _),) = path.bubbles
    expected = np.repeat([1, 1.5, 1.05], [first, 1, 99 - first])
    np.testing.assert_allclose(bubble[1:] / bubble[:-1], expected)


def test_bertelsens_bubbles_grow_on_their_true_dates_and_fall_back():
    y = draws(simulate.two_bubbles, 50, 100, strength=5)
    assert simulate.two_bubbles(100).bubbles == ((9, 39), (59, 89))
    expected = np.insert(y[:, :-1], 0, 100, axis=1)
    expected[:, np.r_[9:40, 59:90]] *= 1 + 5 * 100**-0.8
    expected[:, [40, 90]] = y[:, [9, 59]]
    assert_normal(y - expected, 0, 6.79)
    assert np.abs(y - expected).max() < 6 * 6.79


@pytest.mark.parametrize(("errors", "correlation"), [("iid", 0), ("ar", 0.8), ("ma", 2.08 / 2.92)])
def test_bertelsens_changes_have_their_autocorrelation(errors, correlation):
    changes = np.diff(simulate.random_walk(100_000, errors=errors).values)
    assert abs(np.corrcoef(changes[1:], changes[:-1])[0, 1] - correlation) < 3.5 / 100_000**0.5


def test_the_lppl_bubble_is_the_model_that_the_library_fits():
    bubble = simulate.lppl_bubble().values - simulate.lppl_bubble(weight=0).values
    fit = ex.fit_lppl(np.log(bubble[59:150]))
    np.testing.assert_allclose([fit.tc, fit.m, fit.omega], [1, 0.1, 6], rtol=1e-3)


def test_positive_paths_are_redrawn():
    assert draws(simulate.random_walk, 20, errors="ar").min() < 0
    assert draws(simulate.random_walk, 20, errors="ar", positive=True).min() > 0
