import inspect

import numpy as np
import pytest
from scipy import stats

from exuberance.volatility.sv import coefficients, density, moves, sweep
from exuberance.volatility.sv.chain import Regression
from tests.engine.sv.geweke import BARS, z_scores

FULL = "TVP-AR-SVL-t"
# A right sampler fails one of the 500 or fewer functions in this file with chance under 1%.
LIMIT = stats.norm.isf(0.01 / 2 / 500)


def failures(scores):
    return {name: round(z, 1) for name, z in scores.items() if not abs(z) < LIMIT}


# These have every kind of volatility with and without heavy tails, and with and without drift.
# That covers the other models, since no step of the sweep branches on both tails and drift.
@pytest.mark.parametrize("model", ["RW", "AR-t", "TVP-AR", "AR-SV-t", "TVP-AR-SV", "AR-SVL", FULL])
def test_the_sampler_keeps_the_joint_distribution(model):
    assert not failures(z_scores(model, 2000 if model == FULL else 400))


def test_so_it_does_on_three_collinear_regressors():
    x = np.linspace(0.1, 1.5, BARS)
    priors = np.array([[0.3, 0.6, 0.3], [0.5, 1.0, 0.2], [-0.4, 0.8, 0.4]])
    regression = Regression(np.sin(9 * x), np.array([x**0, x, x**2]), priors, "abc")
    assert not failures(z_scores(FULL, 600, regression=regression))


def whole(*arguments):
    """Uncompiled, the sweep calls whichever steps its modules hold."""
    sweep.run.py_func(*arguments)


# A later step of the sweep can repair most of what these two get wrong, so they also run alone.
def paths_alone(rng, setup, state, *_):
    given = *sweep.regression_given(*state[:3], setup.target), setup.design, state.coefficients
    for j, prior in enumerate(setup.coefficient_priors):
        loads, scores = coefficients.information(j, *given)
        coefficients.draw_path(rng, j, loads, scores, prior, state.coefficients)


def centred_alone(rng, setup, state, *_):
    p, path, precisions, now = state
    residuals = coefficients.residuals_of(setup.target, setup.design, now)
    shocks = density.standardised(residuals, p[0], p[2], path) * precisions**0.5
    moves.move_centred.py_func(rng, p, path, shocks, setup.priors, True)


@pytest.mark.parametrize("run", [whole, paths_alone, centred_alone])
def test_so_do_its_parts(run):
    assert not failures(z_scores(FULL, 150, run))


@pytest.mark.parametrize(
    ("run", "module", "name", "right", "wrong"),
    [
        # The first is the sign as the paper's appendix A.5 has it.
        (whole, moves, "move_precisions", "< loss", "< -loss"),
        (whole, moves, "move_path", "gain += 0.5", "gain -= 0.5"),
        (whole, moves, "move_whitened", "held + gain", "held - gain"),
        (whole, sweep, "regression_given", "target[t] - rho", "target[t] + rho"),
        (whole, coefficients, "draw_levels", "target) + mean", "target) - mean"),
        (paths_alone, coefficients, "draw_path", "[0] + step", "[0] - step"),
        (centred_alone, moves, "log_centred", "-rho, ratio", "rho, ratio"),
    ],
)
def test_one_flipped_sign_is_caught(run, module, name, right, wrong, monkeypatch):
    source = inspect.getsource(getattr(module, name).py_func).removeprefix("@kernel")
    assert source.count(right) == 1
    scope = dict(vars(module))
    exec(source.replace(right, wrong), scope)
    monkeypatch.setattr(module, name, scope[name])
    assert failures(z_scores(FULL, 150, run))
