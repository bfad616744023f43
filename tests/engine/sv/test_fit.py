import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import exuberance as ex
from exuberance.figures import sv as figures
from exuberance.simulate.sv import sv_returns
from exuberance.volatility.sv import MODELS, SVPriors, compare_sv_periods, fit_sv
from tests.engine.test_results import INDEXES, check_views

BRIEF = {"chains": 2, "draws": 20, "thin": 1, "burn_in": 25}
AMPLE = {"chains": 2, "draws": 2000, "thin": 1, "burn_in": 400}
Y = sv_returns(200)["y"].set_axis(INDEXES["days"])
TRUTH = {
    "mu": 0.003,
    "alpha": 0.2,
    "mu_h": -8,
    "phi_h": 0.93,
    "omega_h": 0.25,
    "rho": -0.6,
    "nu": 6,
}


@pytest.fixture(scope="module")
def recovered():
    truth = sv_returns(1200, **TRUTH)
    return truth, fit_sv(truth["y"], "AR-SVL-t", **AMPLE)


def test_it_recovers_parameters_and_path(recovered):
    truth, fit = recovered
    rows = fit.parameters.set_index("parameter")
    assert set(rows.index) == set(TRUTH)
    assert ((rows["mean"] - pd.Series(TRUTH)).abs() < 3.5 * rows["sd"]).all()
    # The path's errors last many bars, so the share's error comes from long batches.
    inside = truth["h"].between(fit.frame["h_low"], fit.frame["h_high"]).to_numpy()
    shares = inside.reshape(12, 100).mean(axis=1)
    assert shares.mean() == pytest.approx(0.95, abs=stats.t.isf(0.001, 11) * stats.sem(shares))
    assert (fit.frame["h"] - truth["h"]).std() < truth["h"].std()
    widening = np.log(1 - 2 / fit.draws["nu"]).mean()
    assert 2 * np.log(fit.frame["volatility"].iloc[-1]) == pytest.approx(
        fit.frame["h"].iloc[-1] - widening
    )


def test_it_says_what_it_found(recovered):
    _, fit = recovered
    assert (fit.mixed, fit.verdict.state, fit.link) == (True, "calm", "adverse news")
    assert "Very strong evidence that volatility varies" in fit.verdict.detail
    found = fit.facts()["rho_density"]
    assert np.dot(found["rho"], found["density"]) * 0.04 == pytest.approx(
        fit.draws["rho"].mean(), abs=0.02
    )
    assert figures.rho_panel(fit.facts())["data"][0]["x"] == found["rho"]


def test_chains_that_have_not_mixed_show_in_the_headline():
    fit = fit_sv(Y, **BRIEF)
    assert (fit.mixed, fit.verdict.state) == (False, "unknown")
    assert "have not mixed" in fit.verdict.headline
    assert fit.verdict.detail.startswith(fit.facts()["warnings"][0])


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_the_parameters_of_its_name(model):
    fit = fit_sv(Y, model, **BRIEF)
    parts = {
        "AR": {"mu", "alpha"},
        "TVP": {"omega_mu", "omega_alpha"},
        "SV": {"phi_h", "omega_h"},
        "SVL": {"rho"},
        "-t": {"nu"},
    }
    expected = {"mu_h"}.union(*(names for part, names in parts.items() if part in model))
    assert set(fit.draws) == expected
    assert set(fit.log_bayes_factors.index) == expected - {"mu", "alpha", "mu_h", "phi_h", "nu"}
    assert np.isfinite(fit.frame.iloc[1:]).all(axis=None)
    assert len(fit.to_dict()["forecast"]) == 8


@pytest.mark.parametrize("index", INDEXES)
def test_results_speak_draw_and_become_json(index):
    y = Y.set_axis(INDEXES[index])
    fit, both = fit_sv(y, **BRIEF), compare_sv_periods(y, y.index[80], **BRIEF)
    assert fit.frame.index.equals(y.index)
    assert both.periods["observations"].tolist() == [80, 120]
    check_views(fit)
    check_views(both)
    assert len(figures.period_panels(both.facts(), both.frame)) == 2
    assert len(figures.forecast_panels(fit.facts(), fit.frame)[1]["data"]) == 5


def test_the_seed_decides_and_the_threads_do_not():
    one, many = (fit_sv(Y, **BRIEF, threads=threads) for threads in (1, 3))
    assert one.to_dict() == many.to_dict()
    assert not one.draws.equals(fit_sv(Y, **BRIEF, seed=1).draws)


def test_progress_is_frequent_and_can_stop_the_work():
    shares = []
    fit_sv(Y, "AR", **BRIEF | {"draws": 6000}, progress=shares.append)
    assert (len(shares) > 4, shares[-1]) == (True, 1)
    assert shares == sorted(shares)
    with pytest.raises(ZeroDivisionError):
        fit_sv(Y, draws=10, burn_in=10**9, progress=lambda _: 1 / 0)


def test_percent_gives_the_answer_of_fractions():
    percent = fit_sv(100 * Y, units="percent", **BRIEF)
    pd.testing.assert_frame_equal(percent.frame, fit_sv(Y, **BRIEF).frame, rtol=1e-6)


@pytest.mark.parametrize("yields", [3.6525, pd.Series([3.6525], [pd.Timestamp("2019-12-30")])])
def test_a_yearly_yield_is_taken_off_each_bar(yields):
    fit = fit_sv(Y, "AR", risk_free=yields, **BRIEF)
    assert (Y - fit.frame["y"]).tolist() == pytest.approx([1e-4] * 200)


def test_a_scale_far_from_the_prior_is_warned_of():
    assert "SVPriors(mu_h=(-26, 2.2))" in fit_sv(Y / 1e4, **BRIEF).warnings[-1]
    assert len(fit_sv(Y / 1e4, priors=SVPriors(mu_h=(-26, 2.2)), **BRIEF).warnings) == 1


def test_stale_prices_are_warned_of_and_do_not_sink_the_chain():
    fit = fit_sv(Y.mask((Y.index >= "2020-03-01") & (Y.index < "2020-04-10"), 0), **AMPLE)
    assert "up to 40 in a row" in fit.verdict.detail
    assert fit.frame["h"].min() > 2 * math.log(Y.abs().median() / 1e4)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (100 * np.exp(Y.cumsum()), {}, "look like prices"),
        (Y.cumsum() - Y.cumsum().mean(), {}, "autocorrelation is"),
        (1 + Y, {"units": "fraction"}, "one sign"),
        (100 * Y, {}, "units='percent'"),
        (Y, {"units": "bp"}, "units must be"),
        (Y.mask(Y.index == "2020-02-01"), {}, "position 31"),
        (Y[:49], {}, "at least 50"),
        (np.resize(Y, 100_001), {}, "limit is 100,000"),
        (0 * Y, {}, "constant"),
        (Y.mask(Y < 0.01, 0), {}, "returns are zero"),
        (1e200 * Y, {"units": "fraction"}, "too large or too small"),
        (Y, {"model": "GARCH"}, "model must be one of RW, AR,"),
        (Y, {"draws": 10**7}, "raise thin"),
        (Y, {"chains": 0}, "chains must be"),
        (Y, {"priors": {}}, "SVPriors"),
        (Y.to_numpy(), {"risk_free": 2}, "time index"),
        (Y, {"risk_free": [2.0]}, "yearly yield"),
        (Y, {"risk_free": pd.Series([2.0], Y.index[-1:])}, "No yield is known"),
    ],
)
def test_what_cannot_be_fitted_is_refused(y, options, message):
    with pytest.raises(ex.InputError, match=message):
        fit_sv(y, **options)


@pytest.mark.parametrize(
    "prior", [{"nu": (0, 50)}, {"rho": (2, 1)}, {"omega_h": 0}, {"mu": 1}, {"mu_h": (math.nan, 1)}]
)
def test_so_are_impossible_priors(prior):
    with pytest.raises(ex.InputError, match=f"prior of {next(iter(prior))}"):
        SVPriors(**prior)


def test_two_periods_tell_a_boom_from_a_bust():
    halves = [
        sv_returns(600, rho=rho, nu=30, seed=seed)["y"] for seed, rho in enumerate((0.8, -0.8))
    ]
    y = pd.concat(halves).set_axis(pd.date_range("2016-01-01", periods=1200, tz="UTC"))
    both = compare_sv_periods(y, "2017-08-23", "AR-SVL", **AMPLE)
    assert both.verdict.headline == "Risk premium before 23 Aug 2017, adverse news from then on"
    assert both.chance_rho_fell > 0.99
    assert both.log_bayes_factors["period"].tolist() == ["first", "first", "second", "second"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": "2020-01-10"}, "leaves 9 returns before"),
        ({"split": "soon"}, "split must be a label"),
        ({"split": 100}, "split must be a label"),
        ({"model": "AR-SV"}, "model must be one of AR-SVL"),
    ],
)
def test_a_comparison_needs_two_periods_and_rho(options, message):
    with pytest.raises(ex.InputError, match=message):
        compare_sv_periods(Y, **options)


def test_bitcoins_boom_has_the_papers_bayes_factors(reference_data):
    closes = ex.read_prices(reference_data / "cmc_2021" / "coin_Bitcoin.csv")["close"]
    fit = fit_sv(ex.log_prices(closes).diff()["2017-01-21":"2018-01-20"], **AMPLE)
    found = fit.log_bayes_factors["log_bayes_factor"]
    # Table 4.1, panel A. A quarter is about four of this run's numerical errors.
    assert found.drop("omega_h").tolist() == pytest.approx([-5.123, -2.142, -1.328], abs=0.25)
    assert found["omega_h"] > 5
