import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.signal import lombscargle

import exuberance as ex
from exuberance.lppl.grid import Search, grid_for
from tests.engine import twins
from tests.engine.processes import lppl, walk


@given(st.integers(60, 600), st.floats(0.01, 0.4), st.floats(0.15, 0.9), st.floats(4, 14))
def test_noiseless_parameters_are_recovered(bars, share, m, omega):
    fit = ex.fit_lppl(lppl(bars, share * bars, m, omega))
    assert (fit.tc, fit.m, fit.omega) == pytest.approx((share * bars, m, omega), rel=1e-5)
    assert (fit.a, fit.b, np.hypot(fit.c1, fit.c2)) == pytest.approx((5, -0.1, 0.003), rel=1e-4)


@given(st.integers(60, 600), st.floats(0.01, 0.4), st.floats(0.15, 0.85), st.floats(-0.01, 0.01))
def test_so_are_those_of_the_generalised_model(bars, share, m, gamma):
    fit = ex.fit_lppl(lppl(bars, share * bars, m, 9, gamma=gamma), model="glppl")
    assert (fit.tc, fit.m, fit.omega, fit.b) == pytest.approx((share * bars, m, 9, -0.1), rel=1e-4)
    assert fit.gamma == pytest.approx(gamma, abs=1e-7)


def test_a_required_return_that_varies_can_be_supplied():
    days = pd.date_range("2020-01-01", periods=230)
    rates = pd.Series(0.01 * np.sin(np.arange(230) / 15), days)
    y = (lppl(200, 10, 0.5, 8) + rates[30:].cumsum()).rename("y")
    fit = ex.fit_lppl(y, required_return=rates)
    assert (fit.tc, fit.m, fit.omega, fit.gamma) == pytest.approx((10, 0.5, 8, 0), abs=1e-5)
    np.testing.assert_allclose(fit.frame["fitted"], y, atol=1e-6)
    with pytest.raises(ex.InputError, match=r"no value at position 70 \(2020-04-10"):
        ex.fit_lppl(y, required_return=rates[:100])


def test_yields_become_returns_from_what_was_known_the_bar_before():
    bars = pd.DatetimeIndex(["2024-01-04", "2024-01-05", "2024-01-08"])
    yields = pd.Series(
        [36.525, 73.05, 999], pd.DatetimeIndex(["2024-01-01", "2024-01-05", "2024-01-08"])
    )
    np.testing.assert_allclose(ex.required_return_from_yields(yields, bars), [0, 0.001, 0.006])
    with pytest.raises(ex.InputError, match="No yield is known"):
        ex.required_return_from_yields(yields[1:], bars)


@given(st.integers(0, 999), st.integers(12, 400), st.booleans())
def test_the_linear_part_is_a_plain_regression(seed, bars, trend):
    y = walk(bars, seed)
    fit = ex.fit_lppl(y, model="glppl" if trend else "lppl")
    linear, sse = twins.lppl_regression(y, fit.tc, fit.m, fit.omega, trend)
    assert fit.sse == pytest.approx(sse, rel=1e-8)
    ours = [fit.a, fit.b, fit.c1, fit.c2, fit.gamma][: linear.size]
    np.testing.assert_allclose(ours, linear, 0, 1e-6 * abs(linear).max())
    assert ((y - fit.frame["fitted"]) ** 2).sum() == pytest.approx(sse, rel=1e-7)


@given(st.integers(0, 999), st.integers(15, 200), st.booleans())
def test_the_diagnostics_are_the_textbook_ones(seed, bars, trend):
    y = 0.02 * walk(bars, seed)
    fit = ex.fit_lppl(y, model="glppl" if trend else "lppl")
    design, residuals = (
        twins.lppl_design(bars, fit.tc, fit.m, fit.omega, trend),
        y - fit.frame["fitted"].to_numpy(),
    )
    design[:, 4:] -= design[:, 4:].sum() / bars
    scaled = design / np.linalg.norm(design, axis=0)
    assert fit.condition == pytest.approx(
        np.linalg.norm(scaled) * np.linalg.norm(np.linalg.pinv(scaled)), rel=1e-5
    )
    assert fit.relative_error == pytest.approx(np.abs(np.exp(-residuals) - 1).max(), rel=1e-5)
    assert fit.unit_root == pytest.approx(twins.adf(residuals, 0, bars - 1, 0), rel=1e-5)
    swings = (design[:, 2:4] @ [fit.c1, fit.c2] + residuals) / design[:, 1]
    log_distance = np.log(fit.tc + np.arange(bars)[::-1])
    power = lombscargle(log_distance, swings - swings.mean(), [fit.omega]) / swings.var(ddof=1)
    assert fit.lomb_pvalue == pytest.approx(1 - (1 - np.exp(-np.ravel(power)[0])) ** bars, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_grid_picks_the_point_that_regressions_would(seed):
    y, grid = walk(50, seed), grid_for(50, Search())
    errors = [
        twins.lppl_regression(y, np.exp(t), m, w)[1] for t, m, w in grid.points.reshape(-1, 3)
    ]
    ((log_tc, m, omega),) = grid.starts((y - y.mean())[None, ::-1].copy(), 1)[0]
    # The grid works in single precision, on sums as large as the window's own.
    slack = 1e-5 * ((y - y.mean()) ** 2).sum()
    assert twins.lppl_regression(y, np.exp(log_tc), m, omega)[1] <= min(errors) + slack


@pytest.mark.parametrize("seed", range(10))
def test_a_general_optimiser_cannot_improve_a_fit(seed):
    y = walk(90, seed)
    fit = ex.fit_lppl(y)
    polished = minimize(
        lambda point: twins.lppl_regression(y, *point)[1],
        [fit.tc, fit.m, fit.omega],
        method="Nelder-Mead",
        bounds=[(0.01, 45), (0.01, 1), (2, 15)],
    )
    assert polished.fun > fit.sse * (1 - 1e-4)


def test_each_failed_condition_is_given_in_words():
    assert ex.fit_lppl(lppl(200, 10, 0.5, 8)).failures == ()
    assert "damping" in ex.fit_lppl(lppl(200, 10, 0.5, 8, c=0.03)).failures[0]
    assert "oscillations" in ex.fit_lppl(lppl(200, 60, 0.5, 8)).failures[0]
    beyond = ex.fit_lppl(lppl(200, 10, 1.4, 8))
    assert "search box" in beyond.failures[0]
    assert not beyond.qualified


def test_a_negative_bubble_is_a_fall():
    fit = ex.fit_lppl(-lppl(200, 10, 0.5, 8))
    assert (fit.direction, fit.qualified) == ("fall", True)


def test_a_pure_power_law_fits_without_dividing_by_zero():
    fit = ex.fit_lppl(lppl(150, 12, 0.4, 8, c=0))
    assert (fit.tc, fit.m) == pytest.approx((12, 0.4), rel=1e-4)
    assert (fit.oscillations, fit.qualified) == (0, False)


@pytest.mark.parametrize(("bars", "bar"), [(240, "1h"), (300, "1min")])
def test_the_critical_time_is_a_timestamp_for_any_bar_size(bars, bar):
    index = pd.date_range("2024-01-01", periods=bars, freq=bar, tz="UTC")
    fit = ex.fit_lppl(pd.Series(lppl(bars, 10, 0.5, 8), index))
    assert (fit.end, fit.critical_time) == (index[-1], index[-1] + 10 * pd.Timedelta(bar))


def test_level_and_scale_do_not_matter():
    y = lppl(100, 5, 0.5, 8) + 0.001 * walk(100)
    for moved in (y * 1e-8, y * 1e3 + 1e8):
        assert ex.fit_lppl(moved).tc == pytest.approx(ex.fit_lppl(y).tc, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_m": 0.4}, "m between 0 and 0.4"),
        ({"min_omega": 9}, "omega between 9 and 15"),
        ({"max_tc": 0.02}, "within 2% of the window"),
        ({"max_rmse": 1e-4}, "an RMSE of at most 0.0001"),
        ({"max_relative_error": 1e-4}, "relative errors"),
        ({"max_condition": 2}, "condition number"),
        ({"hazard": "exact"}, "a positive hazard"),
    ],
)
def test_each_condition_of_a_custom_filter_can_fail_alone(changes, words):
    y = lppl(200, 10, 0.5, 8, c=0.01) + 0.001 * np.random.default_rng(0).standard_normal(200)
    strict = ex.LPPLFilter(lomb=True, stationary_residuals=True, **changes)
    (failure,) = ex.fit_lppl(y, filter=strict).failures
    assert words in failure


def test_bertelsens_printed_condition_passes_any_rise_and_no_fall():
    wild = lppl(200, 10, 0.5, 8, c=0.05)
    assert [ex.fit_lppl(y, filter="bertelsen").qualified for y in (wild, -wild)] == [True, False]


def test_a_preset_widens_the_search_where_it_must():
    y = lppl(200, 10, 0.5, 21, c=0.001) + 1e-4 * np.random.default_rng(0).standard_normal(200)
    fit = ex.fit_lppl(y, filter="shu-zhu")
    assert (fit.omega, fit.qualified) == (pytest.approx(21, abs=0.1), True)


@pytest.mark.parametrize(
    "changes",
    [{"max_m": 2}, {"max_omega": 99}, {"max_tc": 0.9}, {"min_damping": "high"}, {"hazard": "some"}],
)
def test_an_impossible_filter_names_its_field(changes):
    with pytest.raises(ex.InputError, match=next(iter(changes))):
        ex.LPPLFilter(**changes)
