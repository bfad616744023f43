import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.figures.lppl_date import density_of
from exuberance.lppl import filling
from exuberance.lppl.calibration import judge
from exuberance.simulate import random_walk
from tests.engine import twins
from tests.engine.processes import lppl, margin, walk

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
        ex.lppl_confidence(random_walk(360, errors="garch", seed=seed).values, WINDOWS).frame
        for seed in range(40)
    ]
    # Dates a whole window apart share no returns.
    pvalues = np.concatenate([frame["pvalue"].iloc[59::60] for frame in frames])
    assert (pvalues <= 0.05).mean() < 0.05 + margin(0.05, pvalues.size)


def test_an_lppl_bubble_is_signalled_with_its_fit():
    y = lppl(160, 3, 0.5, 8) + 0.002 * np.random.default_rng(0).standard_normal(160)
    found = ex.lppl_confidence(y)
    assert found.verdict.state == "rise"
    assert found.signals["end"].iloc[-1] == 159
    assert found.at().fit().tc == pytest.approx(3, abs=0.5)


def test_flat_windows_have_no_fit_and_no_confidence():
    found = ex.lppl_confidence(np.r_[walk(70), np.full(70, 2.0)], WINDOWS)
    assert found.frame["positive"].iloc[-1] == 0
    assert set(found.at().fits["needs"]) == {"prices that move"}
    with pytest.raises(ex.InputError, match="stand still"):
        found.at().fit()


@pytest.mark.parametrize(
    ("windows", "message"), [([], "empty"), ([5], "at least 12"), (60, "a list")]
)
def test_bad_windows_are_named(windows, message):
    with pytest.raises(ex.InputError, match=message):
        ex.lppl_confidence(walk(200), windows)


SCALES = {"short": (40, 30), "long": (90, 60, 40)}


@pytest.fixture
def windows_fitted(monkeypatch):
    counts, fit_windows = [], filling.fit_windows
    monkeypatch.setattr(
        filling,
        "fit_windows",
        lambda rows, *rest: counts.append(len(rows)) or fit_windows(rows, *rest),
    )
    return counts


@pytest.mark.parametrize("bars", [40, 89, 90, 131])
def test_scales_use_no_later_data_and_reuse_changes_nothing(bars):
    y = walk(200)
    whole, early = (ex.lppl_confidence(part, SCALES, model="glppl") for part in (y, y[:bars]))
    pd.testing.assert_frame_equal(early.frame, whole.frame[:bars], check_exact=True)
    grown = ex.lppl_confidence(y, SCALES, model="glppl", reuse=ex.FitBank.load(early.bank.save()))
    np.testing.assert_array_equal(grown.bank.replica_fits, whole.bank.replica_fits)
    pd.testing.assert_frame_equal(grown.fits, whole.fits, check_exact=True)


def test_each_scale_counts_from_its_longest_window_and_the_highest_is_judged():
    frame = ex.lppl_confidence(walk(400), SCALES).frame
    assert [frame[f"{name}_pvalue"].first_valid_index() for name in SCALES] == [39, 89]
    np.testing.assert_array_equal(
        frame["positive"], frame[["short_positive", "long_positive"]].max(axis=1)
    )
    assert ((frame["signal"] != 0) == (frame["pvalue"] <= 0.05)).all()


def test_a_new_bar_costs_one_dates_fits_and_a_correction_those_after_it(result, windows_fitted):
    y = walk(702)
    ex.lppl_confidence(y[:701], WINDOWS, reuse=result.bank)
    assert sum(windows_fitted) == len(WINDOWS)
    y[690] += 1
    corrected = ex.lppl_confidence(y, WINDOWS, reuse=result.bank)
    pd.testing.assert_frame_equal(corrected.fits, ex.lppl_confidence(y, WINDOWS).fits)


@pytest.mark.parametrize("preset", ["lppls", "bertelsen"])
def test_another_filter_fits_nothing_and_equals_a_fresh_run(result, windows_fitted, preset):
    again = result.filtered(preset, max_rmse=2, min_oscillations=1)
    assert windows_fitted == []
    fresh = ex.lppl_confidence(walk(700), WINDOWS, filter=again.filter)
    pd.testing.assert_frame_equal(again.frame, fresh.frame)
    assert not again.frame.equals(result.frame)


def test_the_lppls_preset_divides_by_the_fits_of_the_same_sign(result):
    rising = result.fits[result.fits["b"] < 0]
    expected = rising.groupby("end")["qualified"].mean()
    np.testing.assert_allclose(result.filtered("lppls").frame["positive"][expected.index], expected)


def test_bertelsens_rule_tries_every_window_and_stamps_random_walks_too():
    found = ex.lppl_confidence(0.02 * walk(100), filter="bertelsen", min_window=19)
    assert len(found.fits) == 82 * 83 // 2
    stamped = found.fits.groupby("end")["qualified"].any()
    assert [
        bar for row in found.episodes.itertuples() for bar in range(row.start, row.end + 1)
    ] == stamped[stamped].index.tolist()
    assert found.detected
    early = ex.lppl_confidence(0.02 * walk(70), filter="bertelsen", min_window=19)
    pd.testing.assert_frame_equal(early.frame, found.frame[:70])
    grown = ex.lppl_confidence(
        0.02 * walk(100), filter="bertelsen", min_window=19, reuse=early.bank
    )
    np.testing.assert_array_equal(grown.bank.replica_fits, found.bank.replica_fits)
    assert found.facts()["stamped_by_chance"] > 0


def test_a_date_gives_its_critical_times_as_timestamps():
    hours = pd.date_range("2024-01-01", periods=160, freq="h", tz="UTC")
    y = pd.Series(
        lppl(160, 3, 0.5, 8) + 0.001 * np.random.default_rng(0).standard_normal(160), hours
    )
    found = ex.lppl_confidence(y)
    then = found.at(hours[-3])
    times, tcs = then.critical_times, then.fits.query("qualified")["tc"]
    assert [times[name] for name in ("low", "median", "high")] == list(
        tcs.quantile([0.1, 0.5, 0.9])
    )
    assert found.frame["tc_median"][hours[-3]] == pytest.approx(times["median"])
    assert abs(times["median_time"] - pd.Timestamp("2024-01-07 18:00Z")) < pd.Timedelta(minutes=30)
    fan = then.plot().data[1]
    assert hours[-1] < pd.Timestamp(fan.x[-1], tz="UTC")
    with pytest.raises(ex.InputError, match="first fits end at"):
        found.at(hours[5])


def test_the_density_of_critical_times_has_mass_one_ahead():
    bars = np.linspace(0, 60, 6001)
    assert np.trapezoid(density_of(np.array([0.2, 1, 9]), bars), bars) == pytest.approx(1)


def test_lagrange_regularisation_finds_where_the_bubble_starts():
    def start(seed):
        bubble = lppl(150, 5, 0.5, 8)
        y = np.r_[np.full(100, bubble[0]), bubble] + 0.005 * np.random.default_rng(
            seed
        ).standard_normal(250)
        return ex.lppl_confidence(y, range(250, 29, -5), calibrate=False).at().start

    # The error is flat up to the true start and climbs beyond it, so the estimate lies just before.
    assert 75 <= np.median([start(seed) for seed in range(9)]) <= 100


def test_without_calibration_there_is_no_verdict():
    found = ex.lppl_confidence(walk(100), WINDOWS, calibrate=False)
    assert (found.verdict.state, found.frame["signal"].any()) == ("unknown", False)


def test_too_many_fits_are_refused_with_a_length_that_fits():
    with pytest.raises(ex.InputError, match="Use about the last"):
        ex.lppl_confidence(walk(20_000), "all")
