import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.lppl.calibration import judge
from tests.engine import twins
from tests.engine.lppl.test_fit import lppl
from tests.engine.processes import margin, null_series, walk

WINDOWS = (60, 45, 30)


@pytest.fixture(scope="module")
def result():
    return ex.lppl_confidence(walk(700), WINDOWS, threads=1)


def test_each_fit_belongs_to_the_window_that_it_names(result):
    y = walk(700)
    assert len(result.fits) == 641 * 3
    for fit in result.fits.iloc[::97].itertuples():
        window = y[fit.end - fit.length + 1 : fit.end + 1]
        assert fit.sse == pytest.approx(twins.lppl_regression(window, fit.tc, fit.m, fit.omega)[1])


def test_confidence_is_the_share_of_qualified_fits_by_direction(result):
    fits = result.fits
    for column, side in (("positive", fits["b"] < 0), ("negative", fits["b"] > 0)):
        shares = (fits["qualified"] & side).groupby(fits["end"]).mean()
        assert shares.max() > 0
        np.testing.assert_allclose(result.frame[column].dropna(), shares)


def test_threads_change_nothing(result):
    pd.testing.assert_frame_equal(
        ex.lppl_confidence(walk(700), WINDOWS, 3).fits, result.fits, check_exact=True
    )


@pytest.mark.parametrize("bars", [60, 61, 333])
def test_later_prices_change_nothing(result, bars):
    early = ex.lppl_confidence(walk(700)[:bars], WINDOWS)
    pd.testing.assert_frame_equal(early.frame, result.frame[:bars], check_exact=True)
    pd.testing.assert_frame_equal(early.fits, result.fits[: len(early.fits)], check_exact=True)


def test_a_date_is_judged_against_earlier_replicas_only():
    replicas = np.r_[np.zeros(95, int), np.full(4, 2), np.full(50, 5)]
    dates = np.r_[np.zeros(99, int), np.ones(50, int)]
    pvalues, thresholds = judge(np.array([2, 2]), replicas, dates, 0.05)
    np.testing.assert_allclose(pvalues, [5 / 100, 55 / 150])
    assert thresholds.tolist() == [0, 5]


def test_bubble_free_series_seldom_pass_the_threshold():
    frames = [
        ex.lppl_confidence(null_series("garch", 360, seed), WINDOWS).frame for seed in range(40)
    ]
    # Dates a whole window apart share no returns.
    pvalues = np.concatenate([frame["pvalue"].iloc[59::60] for frame in frames])
    assert (pvalues <= 0.05).mean() < 0.05 + margin(0.05, pvalues.size)


def test_an_lppl_bubble_is_signalled_with_its_fit():
    y = lppl(160, 3, 0.5, 8) + 0.002 * np.random.default_rng(0).standard_normal(160)
    found = ex.lppl_confidence(y)
    assert found.verdict.state == "rise"
    assert found.signals["end"].iloc[-1] == 159
    assert found.best_fit().tc == pytest.approx(3, abs=0.5)


def test_flat_windows_have_no_fit_and_no_confidence():
    found = ex.lppl_confidence(np.r_[walk(70), np.full(70, 2.0)], WINDOWS)
    assert found.frame["positive"].iloc[-1] == 0
    assert found.to_dict()["latest_fit"] is None


@pytest.mark.parametrize(
    ("windows", "message"), [([], "empty"), ([5], "at least 12"), (60, "a list")]
)
def test_bad_windows_are_named(windows, message):
    with pytest.raises(ex.InputError, match=message):
        ex.lppl_confidence(walk(200), windows)
