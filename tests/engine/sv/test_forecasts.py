import math
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import exuberance as ex
from exuberance.simulate.sv import sv_returns
from exuberance.volatility.sv import compare_sv_periods, evaluate_sv, fit_sv, scores
from exuberance.volatility.sv.forecast import bars_ahead
from tests.engine.test_results import check_views

TRUTH = sv_returns(260, alpha=0.5, omega_h=0.3)
Y = TRUTH["y"]
LOW = pd.Series(100.0, Y.index)
HIGH = LOW * np.exp(np.sqrt(4 * math.log(2) * np.exp(TRUTH["h"])))
BRIEF = {"draws": 30, "burn_in": 100}


def test_bars_ahead_have_the_models_moments():
    values = {"mu_h": -7, "phi_h": 0.9, "omega_h": 0.3, "rho": -0.5, "nu": math.inf, "next_h": -5}
    values |= {"last_mu": 0.01, "last_alpha": 0.5, "omega_mu": 0.02, "omega_alpha": 0}
    size = 100_000
    ends = {name: np.full(size, float(value)) for name, value in values.items()}
    first, second = islice(bars_ahead(ends, "TVP-AR-SVL", 0.2, np.random.default_rng(0)), 2)
    shock = (first.y - first.mean) / np.exp(first.h / 2)
    for sample, expected in [
        (second.y, 0.01 + 0.5 * (0.01 + 0.5 * 0.2)),
        ((first.y - 0.11) ** 2, 0.02**2 + math.exp(-5 + 0.3**2 * 0.75 / 2)),
        (second.h, -7 + 0.9 * 2),
        (shock * (second.h + 5.2), 0.3 * -0.5),
    ]:
        assert sample.mean() == pytest.approx(expected, abs=4 * stats.sem(sample))


def test_the_forecast_of_an_autoregression_is_least_squares():
    y = sv_returns(1000, alpha=0.6, omega_h=0, nu=math.inf)["y"]
    y.index = pd.bdate_range(end="2024-05-03", periods=1000)
    table = fit_sv(y, "AR", chains=2, draws=2000, thin=1, burn_in=200).forecast(2)
    line = stats.linregress(y.iloc[:-1], y.iloc[1:])
    spread, mean = y.std() * math.sqrt(1 - line.rvalue**2), line.intercept + line.slope * y.iloc[-1]
    # A 5% quantile of 4,000 normal draws has an error of 0.033 standard deviations.
    assert table.loc[0, ["return_q05", "return_mean", "return_q95"]].tolist() == pytest.approx(
        [mean - 1.645 * spread, mean, mean + 1.645 * spread], abs=4 * 0.033 * spread
    )
    assert table["volatility_q50"].tolist() == pytest.approx([spread] * 2, rel=0.01)
    assert table["time"].dt.strftime("%a %d").tolist() == ["Mon 06", "Tue 07"]


@pytest.fixture(scope="module")
def evaluation():
    return evaluate_sv(Y, ["AR", "AR-SV-t"], high=HIGH, low=LOW, horizons=[1, 3], **BRIEF)


def test_the_benchmarks_have_their_known_errors(evaluation):
    rows = evaluation.returns.set_index(["benchmark", "model", "horizon"]).sort_index()
    assert rows.loc[("zero", "zero", 1), "msfe"] == pytest.approx((Y[130:] ** 2).mean())
    assert rows.loc[("zero", "RW", 3), "msfe"] == pytest.approx((Y.diff(3)[132:] ** 2).mean())
    assert rows.loc[("RW", "AR"), "forecasts"].tolist() == [130, 128]
    assert rows.loc[("RW", "AR", 1), "relative_alpl"] == pytest.approx(
        (evaluation.frame["AR"] - evaluation.frame["RW"]).mean()
    )


def test_warm_starts_give_what_a_fresh_fit_would(evaluation):
    gaps = []
    for t in range(130, 260):
        line = stats.linregress(Y.iloc[: t - 1], Y.iloc[1:t])
        errors = Y.iloc[1 : t + 1].to_numpy() - line.intercept - line.slope * Y.iloc[:t].to_numpy()
        fresh = stats.t(t - 3, scale=errors[:-1].std(ddof=2)).logpdf(errors[-1])
        gaps.append(evaluation.frame.loc[t, "AR"] - fresh)
    # Thirty draws, about ten of them independent, leave an error of some 0.03 in each.
    assert np.median(np.abs(gaps)) < 0.05


def test_volatility_is_scored_against_the_range(evaluation):
    assert scores.log_parkinson(Y, HIGH, LOW) == pytest.approx(TRUTH["h"].to_numpy())
    rows = evaluation.volatility
    assert rows["model"].tolist() == ["AR-SV"] * 2 + ["AR-SV-t"] * 2
    assert (rows["msfe"] < 0.3**2 / (1 - 0.95**2)).all()
    check_views(evaluation)


def test_no_forecast_sees_later_bars_or_depends_on_threads_or_rivals():
    options = {"start": 200, "step": 3, "horizons": 1} | BRIEF
    whole = evaluate_sv(Y, ["AR", "TVP-AR-SVL-t"], threads=2, **options).frame
    changed = evaluate_sv(Y.mask(Y.index > 230, -2 * Y), "TVP-AR-SVL-t", threads=1, **options).frame
    pd.testing.assert_frame_equal(changed.loc[:230], whole.loc[:230].drop(columns="AR"))


def test_the_verdict_tells_predictable_returns_from_noise():
    for alpha, words in ((0.6, "AR forecasts returns better"), (0, "No model forecasts returns")):
        y = sv_returns(300, alpha=alpha, omega_h=0, nu=math.inf)["y"]
        # On 200 forecasts, an autocorrelation of 0.6 beats zero by about 4.7 standard errors.
        found = evaluate_sv(y, "AR", start=100, horizons=1, draws=10, burn_in=100)
        assert found.verdict.headline.startswith(words)


def test_the_predictive_density_is_a_mixture():
    means, spreads, nu = np.array([0.0, 1]), np.array([1.0, 3]), np.array([3.0, 9])
    for law, tails in ((stats.norm(means, spreads), None), (stats.t(nu, means, spreads), nu)):
        assert scores.log_mixture(2, means, spreads, tails) == pytest.approx(
            math.log(law.pdf(2).mean())
        )


def test_diebold_mariano_is_a_t_test_that_allows_for_overlap():
    noise = np.random.default_rng(0).standard_normal((2000, 363))
    assert scores.diebold_mariano(noise[0], 1) == pytest.approx(stats.ttest_1samp(noise[0], 0)[1])
    sums = np.lib.stride_tricks.sliding_window_view(noise, 4, axis=1).sum(axis=2)
    rejected = np.mean([scores.diebold_mariano(row, 4) < 0.05 for row in sums])
    assert rejected == pytest.approx(0.05, abs=4 * math.sqrt(0.05 * 0.95 / 2000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"high": HIGH}, "both high and low"),
        ({"high": LOW, "low": HIGH}, "position 0 is below"),
        ({"high": LOW, "low": LOW}, "No bar to be forecast"),
        ({"high": [1.0], "low": [1.0]}, "one for each"),
        ({"start": 250}, "need 267"),
        ({"horizons": []}, "horizons is empty"),
        ({"models": ["ARCH"]}, "a model must be"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(options, message):
    with pytest.raises(ex.InputError, match=message):
        evaluate_sv(Y, **options)


@pytest.mark.parametrize("frequency", ["5min", "D", "B", "W", "MS", "ME"])
def test_forecasts_continue_the_calendar(frequency):
    times = pd.date_range("2001-01-01", periods=68, freq=frequency, tz="UTC")
    fit = fit_sv(Y[:60].set_axis(times[:60]), "AR", draws=10, burn_in=0)
    assert fit.forecast()["time"].tolist() == times[60:].tolist()


def test_a_return_across_a_hole_is_left_out():
    days = pd.date_range("2020", periods=1000, tz="UTC")[np.r_[:130, 870:1000]]
    y, high, low = (one.set_axis(days) for one in (Y, HIGH, LOW))
    y.iloc[130], high.iloc[130] = 3.0, 1e6
    found = evaluate_sv(y, "AR-SV", high=high, low=low, step=12, **BRIEF)
    y_kept, high, low = (np.delete(one.to_numpy(), 130) for one in (y, high, low))
    expected = evaluate_sv(y_kept, "AR-SV", high=high, low=low, step=12, **BRIEF)
    assert found.returns.equals(expected.returns)
    assert found.volatility.equals(expected.volatility)
    periods = compare_sv_periods(y, days[130], "AR-SVL", chains=1, **BRIEF)
    assert periods.frame.index.equals(days.delete(130))


def test_a_stretch_that_the_model_fits_exactly_is_refused():
    filled_in = Y.mask((np.arange(len(Y)) // 100) == 1, 0.001)
    with pytest.raises(ex.InputError, match="fits some bars exactly"):
        fit_sv(filled_in, "AR-SV", chains=1, draws=1000, burn_in=1000)
