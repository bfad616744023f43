import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.volatility import dispersion
from exuberance.volatility.herding import GAMMA_PRIORS, fit_herding, scaled
from exuberance.volatility.sv.models import MODELS, SVPriors
from exuberance.volatility.sv.posterior import Sampling, sample
from tests.engine.processes import walk
from tests.engine.test_results import check_views

SHORT = {"chains": 2, "draws": 1000, "burn_in": 500, "threads": 1}


def market(gamma_2):
    """Two simulated log prices whose CSAD follows the regression, with this gamma_2 at each bar."""
    rng, bars = np.random.default_rng(0), len(gamma_2)
    move = rng.uniform(-0.06, 0.06, bars)
    csad = 0.02 + 0.3 * abs(move) + gamma_2 * move**2 + 0.002 * rng.standard_normal(bars)
    returns = np.r_[[[0, 0]], np.c_[move + csad, move - csad]]
    days = pd.date_range("2020-01-01", periods=bars + 1, tz="UTC")
    return pd.DataFrame(returns.cumsum(axis=0), days, ["a", "<b>"])


def test_csad_counts_only_returns_over_the_same_bar():
    table = pd.DataFrame({name: 0.01 * walk(80, seed) for seed, name in enumerate("abc")})
    table.loc[10, "c"] = table.loc[20, ["b", "c"]] = np.nan
    frame = dispersion.dispersion(dispersion.returns_table(table))
    assert list(frame.index) == [bar for bar in range(1, 80) if bar not in (20, 21)]
    for bar, row in frame.iterrows():
        moves = [m for m in table.loc[bar] - table.loc[bar - 1] if not np.isnan(m)]
        mean = sum(moves) / len(moves)
        assert row.tolist() == pytest.approx(
            [mean, sum(abs(move - mean) for move in moves) / len(moves), len(moves)]
        )


def test_no_return_spans_a_hole_that_all_series_share():
    table = market(np.zeros(120))
    returns = dispersion.returns_table(table.drop(table.index[50:80]))
    assert returns.index.equals(table.index[np.r_[1:50, 81:121]])


def test_bars_on_which_csad_is_a_multiple_of_the_market_are_left_out():
    returns = market(np.zeros(120)).diff().fillna(0)
    returns.iloc[10:30, 0], returns.iloc[30:40], returns.iloc[40:50] = 0.0, 0.0, 0.01
    kept = dispersion.returns_table(returns.cumsum())
    assert kept.index.equals(returns.index[np.r_[1:10, 50:121]])


def test_a_constant_herd_is_found_in_the_units_of_the_returns():
    fit = fit_herding(market(np.full(300, -4.0)), **SHORT)
    assert (abs(fit.constant["estimate"] - [0.02, 0.3, -4]) < 3 * fit.constant["std_error"]).all()
    assert fit.frame["gamma_2"].to_numpy() == pytest.approx(
        -4, abs=3 * fit.constant["std_error"][2]
    )
    assert fit.verdict.headline.startswith("Herding among 2 series since 2 Jan 2020")
    assert "which shows herding" in fit.verdict.detail
    check_views(fit)


def test_the_band_follows_a_herd_that_breaks_up():
    truth = np.linspace(-4, 4, 400)
    fit = fit_herding(market(truth), **SHORT)
    assert ((fit.frame["gamma_2_low"] < truth) & (truth < fit.frame["gamma_2_high"])).mean() > 0.8
    assert fit.herded[:50].all()
    assert not fit.herded[200:].any()
    assert "now; it last showed" in fit.verdict.headline


def test_short_chains_are_not_trusted():
    fit = fit_herding(market(np.zeros(80)), chains=2, draws=20, burn_in=0, threads=1)
    assert fit.verdict.state == "unknown"
    assert "not mixed" in fit.warnings[0]


def exact_gamma_2(regression, variance, size=4000):
    """The posterior of gamma_2's path by dense algebra, weighting omegas drawn from their prior."""
    y, x, (_, start, step) = regression.target, regression.design, regression.priors.T
    bars = np.arange(y.size)
    omegas = step * np.random.default_rng(1).standard_normal((size, 3))
    paths = start[:, None, None] ** 2 + omegas[:, :, None, None] ** 2 * np.minimum.outer(bars, bars)
    total = np.einsum("ks,nkst,kt->nst", x, paths, x) + variance * np.eye(y.size)
    inverse, cross = np.linalg.inv(total), paths[:, 2] * x[2]
    logs = -(np.linalg.slogdet(total)[1] + inverse @ y @ y) / 2
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    means = cross @ inverse @ y
    variances = np.diagonal(paths[:, 2] - cross @ inverse @ cross.mT, axis1=1, axis2=2)
    mean = weights @ means
    return mean, np.sqrt(weights @ (variances + means**2) - mean**2), 1 / (weights @ weights)


def test_the_three_paths_are_drawn_from_their_exact_posterior():
    frame = dispersion.dispersion(market(np.linspace(-4, 4, 20)).diff().dropna())
    regression, _ = scaled(frame["csad"].to_numpy(), frame["market"].to_numpy())
    regression = regression._replace(priors=GAMMA_PRIORS * [1, 1, 2])
    mean, spread, effective = exact_gamma_2(regression, 0.01)
    known_variance = SVPriors(mu_h=(np.log(0.01), 1e-3))
    found = sample(regression, MODELS["TVP-AR"], known_variance, Sampling(2, 10_000, 500, 2), 1)
    error = np.sqrt(1 / effective + 1 / found.parameters.set_index("parameter")["ess"].min())
    assert error < 0.06
    assert (abs(found.paths["gamma_2"] - mean) < 4 * error * spread).all()
    width = (found.paths["gamma_2_high"] - found.paths["gamma_2_low"]) / (2 * 1.96)
    assert width.to_numpy() == pytest.approx(spread, rel=4 * error / np.sqrt(2))


Y = 0.01 * walk(100)


@pytest.mark.parametrize(
    ("ys", "cause"),
    [
        ({"a": Y}, "at least two series"),
        ({"a": Y, "b": Y + 1}, "same returns"),
        ({"a": Y, "b": -Y}, "cancel"),
        ({"a": Y, "b": np.ones(100)}, "b: The series is constant"),
        ({"a": Y, "b": np.r_[Y[1:], np.inf]}, "b: The value at position 99"),
        ({"a": Y, "b": 900 * Y}, "Take logarithms"),
        ({"a": Y, "b": Y[:50:-1]}, "on 48 bars"),
    ],
)
def test_what_cannot_be_tested_is_refused(ys, cause):
    with pytest.raises(ex.InputError, match=cause):
        fit_herding(ys)
