import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import binom, norm

import exuberance as ex
from exuberance.bursts.critical import chance_of_passing, critical_value
from exuberance.bursts.settings import Settings
from exuberance.bursts.statistic import tempered_tests
from exuberance.simulate import tick_day
from tests.engine import twins
from tests.engine.processes import margin, walk

NOON = pd.Timestamp("2024-01-01 12:00Z")


@pytest.fixture(scope="module")
def day():
    return np.log(tick_day()["price"])


@given(st.integers(0, 999), st.sampled_from([(1, 0), (2, 3), (3, 18), (5, 7)]))
def test_the_recursion_equals_direct_sums(seed, noise):
    rng = np.random.default_rng(seed)
    # Whole seconds and a coarse price grid give shared times, zero returns and ticks on the grid.
    seconds = np.sort(rng.integers(0, 3000, 400))
    y = rng.standard_t(2, 400).cumsum().round()
    tests = tempered_tests(seconds * 1_000_000, y, Settings("trades", 300.0, 30.0, *noise))
    moved = seconds[1:][np.diff(y) != 0]
    assert (tests.times // 1_000_000).tolist() == np.unique(-(-moved // 30) * 30).tolist()
    for at, statistic in list(zip(tests.times / 1e6, tests.statistics, strict=True))[10::15]:
        assert statistic == pytest.approx(twins.burst_statistic(seconds, y, at, 300, *noise))


def test_critical_values_of_independent_tests_are_sidaks():
    for tests in (1, 50, 2880):
        expected = norm.isf((1 - 0.95 ** (1 / tests)) / 2)
        assert critical_value(0.05, 0.0, tests) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("correlation", [0.9, 0.998])
def test_critical_values_of_correlated_tests_agree_with_simulation(correlation):
    shocks = np.random.default_rng(0).standard_normal((20_000, 300))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    maxima = np.abs(lfilter([1], [1, -correlation], shocks)).max(axis=1)
    rate = (maxima > critical_value(0.05, correlation, 300)).mean()
    assert rate == pytest.approx(0.05, abs=margin(0.05, 20_000))


def test_a_flash_crash_is_found_at_its_low(day):
    result = ex.drift_bursts(day)
    first = result.events.iloc[0]
    assert abs(first.time - NOON) <= pd.Timedelta(minutes=1)
    assert (first.direction, first.statistic < -result.critical_value) == ("fall", True)
    assert ex.drift_bursts(day[:NOON]).verdict.state == "fall"


def test_days_without_a_burst_are_seldom_flagged():
    days = (np.log(tick_day(10_000, burst=0, seed=seed)["price"]) for seed in range(150))
    assert np.mean([len(ex.drift_bursts(y).events) > 0 for y in days]) < 0.05 + margin(0.05, 150)


def test_one_jump_however_large_is_not_a_burst():
    y = np.log(tick_day(burst=0)["price"])
    result = ex.drift_bursts(y + 0.5 * (y.index > NOON))
    assert (
        result.frame["statistic"][NOON : NOON + pd.Timedelta(minutes=20)].abs().max()
        < result.critical_value
    )


def test_minute_bars_get_settings_that_can_fire(day):
    result = ex.drift_bursts(day.resample("1min").last())
    assert (result.settings.preaverage, result.settings.lags, result.settings.step) == (1, 0, 60)
    rally = pd.Series(0.001 * walk(300), pd.date_range("2024-01-01", periods=300, freq="min"))
    rally.iloc[200:] += 0.004 * np.minimum(np.arange(100), 20)
    for bars in (rally, pd.concat([rally, rally[::9]]).sort_index()):
        assert ex.drift_bursts(bars).events["direction"].tolist() == ["rise"]


def test_the_statistic_uses_no_later_price(day):
    early = ex.drift_bursts(day[:NOON]).frame
    pd.testing.assert_frame_equal(early, ex.drift_bursts(day).frame[:NOON], check_exact=True)


def test_other_zones_become_utc_and_midnight_is_no_break(day):
    evening = day.set_axis(day.index + pd.Timedelta(hours=6))
    frame = ex.drift_bursts(evening.tz_convert("America/New_York")).frame
    pd.testing.assert_frame_equal(frame, ex.drift_bursts(evening).frame)
    assert set(frame["status"]["2024-01-01 23:00":"2024-01-02 01:00"]) == {"tested"}


def test_a_two_hour_gap_restarts_the_warm_up(day):
    resumed = day["2024-01-01 06:00":]
    frame = ex.drift_bursts(pd.concat([day[:"2024-01-01 03:59"], resumed + 1])).frame
    waiting = frame["2024-01-01 06:00":"2024-01-01 06:39"]
    assert set(waiting["status"]) == {"warming up"}
    assert waiting["statistic"].isna().all()
    assert set(frame["status"]["2024-01-01 06:41":]) == {"tested"}


def test_a_thin_market_is_untested_rather_than_calm():
    result = ex.drift_bursts(np.log(tick_day(300)["price"]))
    assert result.verdict[:2] == ("unknown", "Not tested: too few trades")
    assert result.events.empty


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (walk(100), "time index"),
        (pd.Series(walk(100), pd.date_range("2024", periods=100)), "at most 15 minutes"),
        (pd.Series(walk(9), pd.date_range("2024", periods=9, freq="s")), "at least 30"),
    ],
)
def test_untestable_input_names_its_cause(y, message):
    with pytest.raises(ex.InputError, match=message):
        ex.drift_bursts(y)


def test_an_hours_threshold_is_lower_and_bandwidths_share_the_level(day):
    result, hourly = ex.drift_bursts(day), ex.drift_bursts(day, horizon="hour", bandwidth=[300, 60])
    for found, tests in ((result, 14_400), (hourly, 600)):
        calm = [
            1 - chance_of_passing(value, np.exp(-6 / bandwidth), tests)
            for value, bandwidth in zip(
                found.critical_values, found.settings.bandwidths, strict=True
            )
        ]
        assert np.prod(calm) == pytest.approx(0.95, abs=1e-4)
    assert hourly.critical_value < result.critical_value
    assert "An hour without a burst" in hourly.verdict.detail


def test_the_untempered_statistic_can_stand_beside_the_tempered(day):
    both, plain = ex.drift_bursts(day, compare=True), ex.drift_bursts(day, tempered=False)
    np.testing.assert_array_equal(both.frame["untempered"], plain.frame["statistic"])
    assert "Untempered t" in [trace.name for trace in both.plot().data]


def test_bars_are_told_from_sparse_trades_by_their_rhythm():
    rng = np.random.default_rng(0)
    bars = 60 * np.delete(np.arange(500), rng.integers(0, 500, 80))
    for seconds, step in (
        (bars + rng.uniform(0, 3, bars.size), 60),
        (rng.uniform(20, 400, 400).cumsum(), 6),
    ):
        y = pd.Series(walk(seconds.size), pd.to_datetime(seconds, unit="s"))
        assert ex.drift_bursts(y).settings.step == step


@pytest.mark.parametrize("name", ["APPC_2021-01-13_21.00", "BRD_2020-03-24_16.00"])
def test_pumps_in_thin_markets_are_flagged_without_a_flood(reference_data, name):
    trades = ex.read_trades(reference_data / f"ticks/binance_{name}.csv.gz")
    peaks = ex.drift_bursts(np.log(trades["price"])).events["time"]
    pump = pd.to_datetime(name[-16:], format="%Y-%m-%d_%H.%M", utc=True)
    assert (peaks - pump).abs().min() < pd.Timedelta(minutes=1)
    assert len(peaks) - 1 <= binom.ppf(0.99, 19, 0.05)
