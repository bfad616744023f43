import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, norm

import exuberance as ex
from exuberance.bursts import flags
from exuberance.bursts.rows import Rows
from exuberance.bursts.settings import SECOND, for_data
from exuberance.bursts.statistic import Statistic
from exuberance.bursts.stream import BurstMonitor
from exuberance.simulate import tick_day
from tests.engine import twins
from tests.engine.order_flow import order_flow

HOUR = 3600 * SECOND


@pytest.fixture(scope="module")
def market():
    """Thin until 06:00, silent until 08:00, then dense with a flash crash; whole seconds."""
    y = np.log(tick_day(40_000)["price"])
    y = pd.concat([y[:"2024-01-01 05:59"][::20], y["2024-01-01 08:00":"2024-01-01 13:30"]])
    return y.set_axis(y.index.floor("s").as_unit("us"))


def joined(updates):
    rows = Rows(*map(np.concatenate, zip(*(update.rows for update in updates), strict=True)))
    bursts = {burst.start: burst for update in updates for burst in update.bursts}
    return rows.frame(), flags.table(list(bursts.values()))


@pytest.fixture(scope="module")
def batch(market):
    return ex.drift_bursts(market)


@given(st.integers(0, 999))
def test_any_cuts_closings_and_restarts_give_the_batch_result(market, batch, seed):
    rng = np.random.default_rng(seed)
    times, y = market.index.asi8, market.to_numpy()
    noon = market.index.searchsorted("2024-01-01 12:00Z")
    cuts = np.sort(np.r_[0, rng.integers(0, y.size, 5), noon + rng.integers(-90, 90, 4), y.size])
    monitor, updates = BurstMonitor(), []
    for first, stop in itertools.pairwise(cuts):
        promise = int(times[stop]) - 1 if stop < y.size and rng.random() < 0.5 else None
        updates.append(monitor.extend(times[first:stop], y[first:stop], promise))
        monitor = BurstMonitor.load(monitor.save())
    frame, events = joined([*updates, monitor.close(int(times[-1]) + HOUR)])
    assert len(events) > 0
    pd.testing.assert_frame_equal(frame, batch.frame, check_exact=True)
    pd.testing.assert_frame_equal(events, batch.events, check_exact=True)
    assert len(monitor.save()) < 8000


def test_bars_stream_one_at_a_time(market):
    bars = market["2024-01-01 08:00":].resample("1min").last()
    monitor = BurstMonitor(bar=60)
    updates = [monitor.extend([t], [y], t) for t, y in zip(bars.index.asi8, bars, strict=True)]
    assert all(
        u.rows.times.tolist() in ([], [t]) for u, t in zip(updates, bars.index.asi8, strict=True)
    )
    pd.testing.assert_frame_equal(joined(updates)[0], ex.drift_bursts(bars).frame, check_exact=True)


def test_a_burst_begins_grows_and_ends_in_silence(market):
    falling = market[:"2024-01-01 11:59:59"]
    monitor, noon = BurstMonitor(), pd.Timestamp("2024-01-01 12:00Z").value // 1000
    (begun,) = monitor.extend(falling.index.asi8, falling).bursts
    (grown,) = monitor.close(noon).bursts
    assert (begun.ended, grown.start, grown.end, grown.ended) == (False, begun.start, noon, False)
    assert monitor.close(noon + 1199 * SECOND).bursts == []
    assert monitor.open_bursts == [grown]
    assert monitor.close(noon + 1200 * SECOND).bursts == [grown._replace(ended=True)]
    assert monitor.open_bursts == []


def test_the_status_follows_the_market_through_silence(market):
    monitor = BurstMonitor()
    assert (monitor.status, monitor.clock) == ("warming up", None)
    for first, last, status in [
        ("00:00", "00:30", "warming up"),
        ("00:31", "05:59", "tested"),
        ("06:00", "06:45", "too few trades"),
        ("06:46", "07:59", "too few trades"),
        ("08:00", "08:30", "warming up"),
        ("08:31", "09:00", "tested"),
    ]:
        part = market[f"2024-01-01 {first}" : f"2024-01-01 {last}"]
        monitor.extend(part.index.asi8, part, pd.Timestamp(f"2024-01-01 {last}:59Z").value // 1000)
        assert monitor.status == status, last


def test_late_prices_are_counted_and_change_nothing(market):
    times, y = market.index.asi8, market.to_numpy()
    plain, troubled = BurstMonitor(), BurstMonitor()
    for monitor in (plain, troubled):
        monitor.extend(times[:300], y[:300], int(times[299]))
    assert troubled.extend(times[[10, 299]], [9.0, 9.0]).late == 2
    frames = [monitor.extend(times[300:], y[300:]).rows.frame() for monitor in (plain, troubled)]
    pd.testing.assert_frame_equal(*frames)


@pytest.mark.parametrize("tempered", [True, False])
def test_each_bandwidth_is_its_own_test(market, tempered):
    dense = market["2024-01-01 08:00":]
    dense = dense[~dense.index.duplicated(keep="last")]
    times, y = dense.index.asi8, dense.to_numpy()
    result = ex.drift_bursts(dense, lags=18, tempered=tempered)
    rows = result.frame[result.frame["status"] == "tested"].iloc[:200:25]
    for time, row in rows.iterrows():
        now, kept = time.timestamp(), times <= time.value // 1000
        direct = [
            direct_statistic(times[kept] / SECOND, y[kept], now, span, tempered) / value
            for span, value in zip((60, 300, 1200), result.critical_values, strict=True)
        ]
        speaker = (60, 300, 1200).index(row.bandwidth)
        assert row.statistic / row.threshold == pytest.approx(direct[speaker])
        assert abs(direct[speaker]) >= max(map(abs, direct[1:]))


def direct_statistic(seconds, y, at, bandwidth, tempered):
    if not tempered:
        return untempered_statistic(seconds, y, at, bandwidth)
    return twins.burst_statistic(seconds, y, at, bandwidth, 3, 18)


def untempered_statistic(seconds, y, at, bandwidth):
    moved = np.r_[True, np.diff(y) != 0]
    x, ages = y[moved][2:] - y[moved][:-2], at - seconds[moved][2:]
    slow = x * np.exp(-ages / (5 * bandwidth))
    u = np.abs(np.subtract.outer(np.arange(x.size), np.arange(x.size))).clip(max=18) / 18
    variance = slow @ np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3) @ slow
    filling = -2 * (at - seconds[0]) / bandwidth
    masses = np.expm1(filling) / np.expm1(filling / 5) / 5
    return x @ np.exp(-ages / bandwidth) / np.sqrt(variance * masses)


def test_the_test_for_thin_markets_equals_direct_sums(market):
    thin = market[:"2024-01-01 05:59"]
    tests, _ = Statistic(for_data(None)).take(thin.index.asi8, thin.to_numpy(), 0)
    steps = thin.groupby(thin.index.ceil("6s")).last()
    changes = steps.diff().fillna(steps.iloc[0] - thin.iloc[0]).loc[lambda change: change != 0]
    x, seconds = changes.to_numpy(), changes.index.asi8 / SECOND
    memory = np.tril(np.exp((seconds - seconds[:, None]).clip(max=0) / 86_400))
    g = norm.cdf(0.2 * x * memory.sum(axis=1) / (memory @ np.abs(x))) - 0.5
    for row in range(20, tests.times.size, 40):
        ages = tests.times[row] / SECOND - seconds
        fast, slow = (np.exp(-np.abs(ages) / span) * (ages >= 0) for span in (1200, 6000))
        direct = fast @ g / np.sqrt(slow**2 @ g**2 / (slow @ slow) * (fast @ fast))
        assert tests.statistics[row, -1] == pytest.approx(direct)


def test_a_run_in_a_thin_market_is_flagged_where_the_lags_would_absorb_it():
    rng = np.random.default_rng(0)
    seconds = rng.exponential(50, 1000).cumsum()
    changes = 0.001 * rng.standard_normal(1000)
    changes[700:720] += 0.004
    y = pd.Series(changes.cumsum(), pd.to_datetime(seconds, unit="s"))
    assert ex.drift_bursts(y).events["direction"].tolist() == ["rise"]
    assert ex.drift_bursts(y, lags=18).events.empty


def test_runs_of_orders_that_walk_a_busy_book_do_not_flood():
    days = [order_flow(25_000, 21_600, walks=True, seed=seed) for seed in range(20)]
    assert sum(len(ex.drift_bursts(y).events) > 0 for y in days) <= binom.ppf(0.999, 20, 0.05 / 4)
    assert len(ex.drift_bursts(days[0], lags=18).events) > 1


def test_cuts_inside_a_busy_markets_quarter_second_change_nothing():
    y = order_flow(5000, 3600, walks=True, seed=0)
    times, values, monitor = y.index.asi8, y.to_numpy(), BurstMonitor()
    updates = [
        monitor.extend(times[first : first + 50], values[first : first + 50], until - 1)
        for first, until in zip(range(0, y.size, 50), [*times[50::50], 2 * HOUR], strict=True)
    ]
    pd.testing.assert_frame_equal(joined(updates)[0], ex.drift_bursts(y).frame, check_exact=True)


def test_an_order_that_sweeps_the_book_is_one_jump():
    y = np.log(tick_day(5000, burst=0)["price"])
    moment = y.index[2500]
    sweep = pd.Series(y.iloc[2500] + np.linspace(0, 0.2, 200), [moment] * 200)
    assert ex.drift_bursts(pd.concat([y.iloc[:2500], sweep, y.iloc[2501:] + 0.2])).events.empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1.0]), "equally long"),
        (([1.5], [1.0]), "whole microseconds"),
        (([1_700_000_000 * 10**9], [1.0]), "not nanoseconds"),
        (([1, 2], [1.0, np.nan]), "position 1"),
        (([1], ["a"]), "real numbers"),
        (([], [], 1.5), "until must"),
    ],
)
def test_refused_prices_leave_the_monitor_as_it_was(arguments, message):
    monitor = BurstMonitor()
    with pytest.raises(ex.InputError, match=message):
        monitor.extend(*arguments)
    assert monitor.clock is None


@pytest.mark.parametrize(
    "options",
    [{"bar": 3600}, {"bandwidth": []}, {"bandwidth": [60, 0]}, {"bandwidth": "60"}, {"horizon": 1}],
)
def test_bad_settings_are_named(options):
    with pytest.raises(ex.InputError, match=next(iter(options))):
        BurstMonitor(**options)


def test_other_states_are_refused():
    for state in (b"", ex.Monitor().save()):
        with pytest.raises(ex.InputError, match="These bytes"):
            BurstMonitor.load(state)
