import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import exuberance as ex
from exuberance.bursts import events
from exuberance.bursts.funds import burst_regression
from exuberance.bursts.months import monthly_intensities
from exuberance.bursts.settings import SECOND, for_data
from exuberance.bursts.summary import RETURNS, summarize_bursts
from exuberance.files import read_table
from exuberance.simulate.kolokolov import heston_ticks
from tests.engine import twins

TRADES, MINUTE = for_data(None), 60 * SECOND


def simulated(shape, seed=0, **options):
    path = heston_ticks(explosion=0.75, shape=shape, volatility_burst=0, seed=seed, **options)
    return path.y.index.asi8, path.y.to_numpy(), path.burst[1].value // 1000


def test_returns_and_shape_are_those_of_the_prices():
    times, y, peak = simulated("flash")
    found, centre = events.measure(times, y, peak, "fall", TRADES, int(times[-1])), 11_700
    for minutes in (5, 10, 30):
        assert getattr(found, f"before_{minutes}") == y[centre] - y[centre - 60 * minutes]
        assert getattr(found, f"after_{minutes}") == y[centre + 60 * minutes] - y[centre]
    assert found.shape == tuple(y[centre - 1800 : centre + 1801 : 60] - y[centre])


def test_the_reverse_statistic_is_the_test_on_mirrored_prices():
    times, y, peak = simulated("flash")
    settings = for_data(None, 1200, lags=18)
    found = events.measure(times, y, peak, "fall", settings, int(times[-1]))
    # A change keeps its time, so the one nearest to the peak lies a second from it.
    direct = twins.burst_statistic(np.arange(2401), y[14_100:11_699:-1], 2401, 1200, 3, 18)
    assert found.reverse_statistic == pytest.approx(-direct)


def test_a_flash_move_is_told_from_a_gradual_jump():
    def flashes(shape):
        days = (simulated(shape, seed, ticks=11_700) for seed in range(40))
        return sum(events.measure(*day, "fall", TRADES, 2**60).type == "flash move" for day in days)

    assert flashes("flash") == 40
    assert flashes("gradual") <= stats.binom.ppf(0.999, 40, 0.05)


def test_a_burst_is_pending_until_its_window_has_passed_and_needs_no_more():
    times, y, peak = simulated("flash")
    early = events.measure(times, y, peak, "fall", TRADES, peak + 7 * MINUTE)
    assert (early.type, np.isnan(early[:7]).tolist()) == ("pending", [0, 0, 0, 1, 0, 1, 1])
    first, last = events.window(peak, TRADES)
    piece = (first <= times) & (times <= last)
    assert events.measure(times, y, peak, "fall", TRADES, last - 1).type == "pending"
    assert events.measure(times[piece], y[piece], peak, "fall", TRADES, last) == events.measure(
        times, y, peak, "fall", TRADES, int(times[-1])
    )


def test_what_the_prices_cannot_show_is_left_unknown():
    times, y, peak = simulated("flash")
    cut = slice(11_000, 11_705)
    found = events.measure(times[cut], y[cut], peak, "fall", TRADES, int(times[-1]))
    assert (found.type, np.isnan([found.before_10, found.before_30]).tolist()) == (
        "untested",
        [0, 1],
    )
    assert events.measure(times[:0], y[:0], peak, "fall", TRADES, 2**60).type == "untested"
    slow = events.measure(times[::900], y[::900], peak, "fall", for_data(900), int(times[-1]))
    assert np.isnan([slow.before_5, slow.after_10, slow.before_30]).tolist() == [1, 1, 0]


def test_the_summary_counts_and_averages_by_type():
    days = [heston_ticks(explosion=0.75, shape=s, seed=1).y for s in ("flash", "flash", "gradual")]
    days[1] = 2 * days[1]
    table = pd.concat([ex.drift_bursts(y, describe=True).events.iloc[:1] for y in days])
    summary = summarize_bursts(table.assign(type=["flash move", "flash move", "pending"]))
    counts = summary.counts.set_index(["type", "direction"])
    assert counts["count"].loc[lambda count: count > 0].to_dict() == {
        ("all", "fall"): 3,
        ("flash move", "fall"): 2,
        ("pending", "fall"): 1,
    }
    first = table.iloc[0]
    flashes = counts.loc[("flash move", "fall")]
    assert flashes.before_5 == pytest.approx(1.5 * first.before_5)
    assert flashes.before_5_sd == pytest.approx(abs(first.before_5) / 2**0.5)
    assert summary.shapes["fall_flash"].tolist() == pytest.approx(1.5 * np.array(first["shape"]))
    assert summary.hours.set_index("hour")["fall"].to_dict() == {h: 3 * (h == 3) for h in range(24)}
    assert len(summary.plot().data) == 9
    json.dumps([summary.to_dict(), summary.panels()], allow_nan=False)


def test_no_bursts_make_an_empty_summary():
    calm = ex.drift_bursts(heston_ticks(3000).y, describe=True)
    for table in (calm.events, pd.DataFrame(columns=["time", "direction", "type", *RETURNS])):
        summary = summarize_bursts(table)
        assert (summary.verdict.headline, summary.counts["count"].sum()) == (
            "No drift bursts to summarise",
            0,
        )
        json.dumps([summary.to_dict(), summary.panels()], allow_nan=False)
        assert monthly_intensities(table, calm.tested_days)["rise"].tolist() == [0]


@pytest.fixture(scope="module")
def intensities():
    rng, days = np.random.default_rng(0), pd.date_range("2018", "2021-12-31", tz="UTC")
    table = pd.DataFrame(
        {
            "time": rng.choice(days, 600),
            "direction": rng.choice(["rise", "fall"], 600),
            "type": rng.choice(["flash move", "gradual jump"], 600),
        }
    )
    return monthly_intensities(table, days)


def fund(intensities):
    """Simulated returns, dated at the ends of months."""
    noise = np.random.default_rng(1).standard_normal(len(intensities))
    returns = 1 + 2 * intensities["rise"] - 3 * intensities["fall"] + noise
    return returns.set_axis(returns.index.tz_localize(None) + pd.offsets.MonthEnd())


def test_an_unwatched_month_is_not_a_calm_one():
    table = pd.DataFrame({"time": ["2024-01-31T23:59:00Z"] * 2, "direction": ["rise", "fall"]})
    tested = pd.date_range("2024-01-01", "2024-01-31").append(
        pd.date_range("2024-04-01", periods=15)
    )
    months = monthly_intensities(table, tested)
    assert months.index.month.tolist() == [1, 4]
    assert months.to_dict("list") == {"rise": [1, 0], "fall": [1, 0], "coverage": [1, 0.5]}


def test_the_regression_is_least_squares_on_the_covered_months(intensities):
    returns, counts = fund(intensities), intensities.copy()
    counts.iloc[0, -1] = 0.5
    result = burst_regression(returns, counts)
    design = np.column_stack([np.ones(47), counts[["rise", "fall"]][1:]])
    estimates, (squares,), *_ = np.linalg.lstsq(design, returns[1:])
    errors = np.sqrt(squares / 44 * np.linalg.inv(design.T @ design).diagonal())
    assert result.coefficients["estimate"].tolist() == pytest.approx(estimates)
    assert result.coefficients["t"].tolist() == pytest.approx(estimates / errors)
    assert result.statistic == pytest.approx((47 * returns[1:].var(ddof=0) / squares - 1) * 22)
    assert result.verdict.headline == "The returns move with drift bursts"
    assert len(result.plot().data) == 5
    json.dumps([result.to_dict(), result.panels()], allow_nan=False)


def test_fama_and_frenchs_file_serves_as_controls(intensities, reference_data):
    factors = read_table(reference_data / "classic/F-F_Research_Data_Factors.csv")
    returns = fund(intensities) + 0.5 * factors["Mkt-RF"]["2018":"2021"].to_numpy()
    result = burst_regression(returns, intensities, factors, by_type=True, errors="hac")
    table = result.coefficients.set_index("term")
    assert table.index[5:].tolist() == ["Mkt-RF", "SMB", "HML"]
    truth = [1, 2, 2, -3, -3, 0.5, 0, 0]
    assert (abs(table["estimate"] - truth) < 4 * table["error"]).all()
    assert "RF is the risk-free rate" in result.verdict.detail


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r, i: (r[:4], i), "needs 6 months .* there are 4. Returns: Jan 2018 to Apr 2018"),
        (lambda r, i: (r.resample("D").ffill(), i), "several rows in Feb 2018"),
        (lambda r, i: (r.to_numpy(), i), "need a date"),
        (lambda r, i: (r, i * 0 + 1), "number of bursts is the same"),
        (lambda r, i: (r, i, (2 * i["rise"]).rename("twice")), "'twice' is constant or follows"),
        (lambda r, i: (pd.DataFrame({"a": r, "b": r}), i), "one column of returns: a, b"),
    ],
)
def test_a_regression_that_cannot_be_run_says_why(intensities, change, message):
    with pytest.raises(ex.InputError, match=message):
        burst_regression(*change(fund(intensities), intensities))
