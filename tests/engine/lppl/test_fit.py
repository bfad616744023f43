import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import exuberance as ex
from exuberance.lppl.grid import grid_for
from tests.engine import twins
from tests.engine.processes import walk


def lppl(bars, tc, m, omega, b=-0.1, c=0.003):
    distance = tc + np.arange(bars)[::-1]
    return 5 + distance**m * (b + c * np.cos(omega * np.log(distance) + 1))


@given(st.integers(60, 600), st.floats(0.01, 0.4), st.floats(0.15, 0.9), st.floats(4, 14))
def test_noiseless_parameters_are_recovered(bars, share, m, omega):
    fit = ex.fit_lppl(lppl(bars, share * bars, m, omega))
    assert (fit.tc, fit.m, fit.omega) == pytest.approx((share * bars, m, omega), rel=1e-5)
    assert (fit.a, fit.b, np.hypot(fit.c1, fit.c2)) == pytest.approx((5, -0.1, 0.003), rel=1e-4)


@given(st.integers(0, 999), st.integers(12, 400))
def test_the_linear_part_is_a_plain_regression(seed, bars):
    y = walk(bars, seed)
    fit = ex.fit_lppl(y)
    linear, sse = twins.lppl_regression(y, fit.tc, fit.m, fit.omega)
    assert fit.sse == pytest.approx(sse, rel=1e-8)
    np.testing.assert_allclose([fit.a, fit.b, fit.c1, fit.c2], linear, 0, 1e-6 * abs(linear).max())
    assert ((y - fit.frame["fitted"]) ** 2).sum() == pytest.approx(sse, rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_grid_picks_the_point_that_regressions_would(seed):
    y, grid = walk(50, seed), grid_for(50)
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
    assert "edge" in beyond.failures[0]
    assert not beyond.qualified


def test_a_negative_bubble_is_a_fall():
    fit = ex.fit_lppl(-lppl(200, 10, 0.5, 8))
    assert (fit.direction, fit.qualified) == ("fall", True)


def test_a_pure_power_law_fits_without_dividing_by_zero():
    fit = ex.fit_lppl(lppl(150, 12, 0.4, 8, c=0))
    assert (fit.tc, fit.m) == pytest.approx((12, 0.4), rel=1e-4)


@pytest.mark.parametrize(("bars", "bar"), [(240, "1h"), (300, "1min")])
def test_the_critical_time_is_a_timestamp_for_any_bar_size(bars, bar):
    index = pd.date_range("2024-01-01", periods=bars, freq=bar, tz="UTC")
    fit = ex.fit_lppl(pd.Series(lppl(bars, 10, 0.5, 8), index))
    assert (fit.end, fit.critical_time) == (index[-1], index[-1] + 10 * pd.Timedelta(bar))


def test_level_and_scale_do_not_matter():
    y = lppl(100, 5, 0.5, 8) + 0.001 * walk(100)
    for moved in (y * 1e-8, y * 1e3 + 1e8):
        assert ex.fit_lppl(moved).tc == pytest.approx(ex.fit_lppl(y).tc, rel=1e-4)
