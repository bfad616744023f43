"""Short-run variance: TGARCH and EGARCH on rescaled residuals, through arch."""

import math
from typing import Any, NamedTuple

import numpy as np

from exuberance.arrays import Floats

MODELS = ("TGARCH", "EGARCH")

_PARAMETERS = ("omega", "alpha", "theta", "beta")
_PORTMANTEAU_LAGS = 10


class ShortRun(NamedTuple):
    diagnostics: dict[str, Any]
    estimates: list[dict[str, Any]]
    variances: Floats
    """h at each bar, and then at the bar to come."""


def fit_short_run(rescaled: Floats, model: str) -> ShortRun:
    """Fit Hafner's (2) or (3) by Gaussian quasi maximum likelihood, with robust standard errors."""
    from arch.univariate import ZeroMean

    # The search tries parameters that overflow, and one on a bound may have no standard error.
    with np.errstate(all="ignore"):
        fit = ZeroMean(rescaled, volatility=_process(model), rescale=False).fit(
            disp="off", show_warning=False, options={"maxiter": 300}
        )
        ahead = fit.forecast(horizon=1).variance.to_numpy()[-1]
        try:
            errors, pvalues = fit.std_err.tolist(), fit.pvalues.tolist()
        except np.linalg.LinAlgError:
            errors = pvalues = [math.nan] * len(_PARAMETERS)
        tests = _residual_tests(np.asarray(fit.std_resid))
    variances = np.r_[np.asarray(fit.conditional_volatility) ** 2, ahead]
    _, alpha, theta, beta = values = fit.params.tolist()
    threshold_persistence = alpha + beta + theta * float(np.mean(rescaled < 0))
    diagnostics = {
        "model": model,
        "log_likelihood": float(fit.loglikelihood),
        "persistence": threshold_persistence if model == "TGARCH" else beta,
        **tests,
        "converged": bool(fit.convergence_flag == 0 and np.isfinite(variances).all()),
    }
    estimates = [
        {"model": model, "parameter": name, "estimate": value, "std_error": error, "pvalue": pvalue}
        for name, value, error, pvalue in zip(_PARAMETERS, values, errors, pvalues, strict=True)
    ]
    return ShortRun(diagnostics, estimates, variances)


def _process(model: str) -> Any:
    from arch.univariate import EGARCH, GARCH

    class Bounded(EGARCH):
        """With a negative alpha the filter is chaotic, and its likelihood full of false peaks."""

        def bounds(self, resids: Any) -> list[tuple[float, float]]:
            omega, _, *others = super().bounds(resids)
            return [omega, (0.0, math.inf), *others]

    return (GARCH if model == "TGARCH" else Bounded)(p=1, o=1, q=1)


def _residual_tests(standardised: Floats) -> dict[str, float]:
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera

    def portmanteau(values: Floats) -> float:
        return float(acorr_ljungbox(values, lags=[_PORTMANTEAU_LAGS])["lb_pvalue"].iloc[0])

    return {
        "portmanteau": portmanteau(standardised),
        "portmanteau_squares": portmanteau(standardised**2),
        "jarque_bera": float(jarque_bera(standardised)[1]),
    }
