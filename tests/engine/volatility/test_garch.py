import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.volatility.calendar import bars_per_year
from exuberance.volatility.garch import fit_garch
from exuberance.volatility.long_run import cross_validated, local_linear
from tests.engine.processes import walk
from tests.engine.test_results import INDEXES, check_views


@pytest.fixture(scope="module")
def bitcoin(reference_data):
    closes = ex.read_prices(reference_data / "cmc_2018/bitcoin_price.csv")["close"]
    return fit_garch(np.log(closes[:"2017-12-31"]))


def estimates(fit, model):
    return fit.estimates[fit.estimates["model"] == model].set_index("parameter")


def test_bitcoin_has_its_row_of_hafners_table_2(bitcoin):
    row = bitcoin.descriptives
    assert 100 * row["mean"] == pytest.approx(99.53, abs=0.05)
    assert (100 * row["volatility"], row["skewness"], row["kurtosis"]) == pytest.approx(
        (84.10, -0.138, 11.89), abs=0.02
    )
    assert (row["minimum"], row["maximum"]) == pytest.approx((-0.266, 0.357), abs=0.0005)
    assert bitcoin.ar_order == 6


@pytest.mark.parametrize(
    ("model", "paper"), [("TGARCH", [0.159, -0.001, 0.791]), ("EGARCH", [0.310, -0.025, 0.918])]
)
def test_bitcoin_is_within_a_standard_error_of_tables_3_and_4(bitcoin, model, paper):
    ours = estimates(bitcoin, model).loc[["alpha", "theta", "beta"]]
    assert (abs(ours["estimate"] - paper) < ours["std_error"]).all()
    assert bitcoin.preferred == "EGARCH"


def slow_local_linear(squares, bandwidth, left_out):
    bars, fitted = np.arange(len(squares)), []
    for bar in bars:
        weights = np.maximum(1 - ((bars - bar) / (bandwidth * len(bars))) ** 2, 0)
        weights[abs(bars - bar) <= (-1 if left_out is None else left_out)] = 0
        line = np.polyfit(bars - bar, squares, 1, w=np.sqrt(weights))
        fitted.append(max(line[1], np.average(squares, weights=weights) / 4))
    return fitted


@pytest.mark.parametrize(("bandwidth", "left_out"), [(0.07, None), (0.3, 0), (0.5, 9), (1, None)])
def test_the_smoother_is_weighted_least_squares_and_stays_positive(bandwidth, left_out):
    squares = np.diff(walk(101)) ** 2
    squares[[5, 93]] = 400
    fast = local_linear(squares, bandwidth, left_out)
    assert fast == pytest.approx(slow_local_linear(squares, bandwidth, left_out))
    assert fast.min() > 0


def test_cross_validation_smooths_less_where_the_level_bends():
    squares = np.diff(walk(3001)) ** 2
    waves = (1.5 + np.sin(np.linspace(0, 6 * np.pi, 3000))) ** 2
    assert cross_validated(squares * waves) < 1 / 6 < cross_validated(squares)


def test_a_simulated_model_is_recovered():
    omega, alpha, theta, beta, bars = 0.1, 0.05, 0.2, 0.75, 8000
    h, shocks = 1.0, []
    for xi in np.diff(walk(bars + 1)):
        shocks.append(np.sqrt(h) * xi)
        h = omega + (alpha + theta * (xi < 0)) * shocks[-1] ** 2 + beta * h
    g = np.sqrt(np.linspace(1, 9, bars)) / 100
    fit = fit_garch(np.r_[0, g * shocks].cumsum())
    ours = estimates(fit, "TGARCH")
    assert (abs(ours["estimate"] - [omega, alpha, theta, beta]) < 3 * ours["std_error"]).all()
    assert fit.frame["long_run"][bars // 2] == pytest.approx(g[bars // 2], rel=0.1)
    assert "Falls raise it more" in fit.verdict.detail
    assert fit.preferred == "TGARCH"
    last, long_run = fit.frame.iloc[-1], fit.frame["long_run"].iloc[-1]
    shock, (w, a, t, b) = last["residual"] * last["conditional"], ours["estimate"]
    ahead = w * long_run**2 + (a + t * (shock < 0)) * shock**2 + b * last["conditional"] ** 2
    assert fit.next_volatility == pytest.approx(np.sqrt(ahead))


@pytest.mark.parametrize(
    ("as_of", "state", "words"),
    [("2020-03-12", "rise", "high and rising"), ("2020-07-20", "calm", "low")],
)
def test_the_verdict_tells_a_crash_from_a_lull(reference_data, as_of, state, words):
    closes = ex.read_prices(reference_data / "cmc_2021/coin_Bitcoin.csv")["close"]
    verdict = fit_garch(np.log(closes[:as_of])).verdict
    assert verdict.state == state
    assert verdict.headline.startswith(f"Risk is {words}")


def test_volatility_is_annualised_by_the_series_own_calendar():
    y = 0.01 * walk(201)
    plain = fit_garch(y)
    assert plain.verdict.headline.endswith("a bar")
    for every, bars in [("h", 8760), ("B", 261), ("W", 52)]:
        fit = fit_garch(pd.Series(y, pd.date_range("2001", periods=201, freq=every)))
        assert fit.next_volatility == pytest.approx(plain.next_volatility * np.sqrt(bars))
    days = pd.date_range("2001", periods=900)
    assert bars_per_year(days[:100].append(days[800:])) == 365


def test_the_change_across_a_hole_is_no_bars_return():
    y, days = 0.01 * walk(200), pd.date_range("2001", periods=1500)
    whole = fit_garch(pd.Series(y, days[:200]))
    stretches = np.r_[y[:100], y[99:] + 2, 9]
    broken = fit_garch(pd.Series(stretches, days[np.r_[:100, 800:901, 1499]]))
    assert broken.verdict == whole.verdict
    total = {"total_return": np.exp(9 - y[0])}
    assert broken.descriptives == pytest.approx(whole.descriptives | total)
    assert np.flatnonzero(broken.frame["change"].isna()).tolist() == [0, 100, 201]


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    usual, scaled = fit_garch(walk(300)), fit_garch(scale * walk(300), levels=True)
    assert scaled.next_volatility == pytest.approx(scale * usual.next_volatility, rel=1e-3)
    assert "%" not in scaled.verdict.headline


@pytest.mark.parametrize("index", INDEXES)
def test_it_speaks_draws_and_becomes_json(index):
    y = 0.01 * walk(200)
    y[60:150] = y[60]
    check_views(fit_garch(pd.Series(y, INDEXES[index])))


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (walk(59), {}, "at least 60"),
        (np.ones(99), {}, "constant"),
        (np.r_[walk(70), np.nan, 1], {}, "position 70"),
        (np.arange(200) // 50, {}, "too seldom"),
        (np.arange(200) % 2, {}, "too regularly"),
        (walk(99), {"bandwidth": 0.02}, "bandwidth must lie between 0.05"),
        (walk(99), {"ar_order": 11}, "at most 10"),
        (walk(99), {"bars_per_year": 0}, "bars_per_year"),
    ],
)
def test_what_cannot_be_fitted_is_refused(y, options, cause):
    with pytest.raises(ex.InputError, match=cause):
        fit_garch(y, **options)
