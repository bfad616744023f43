"""A fund's exposure to drift bursts (Kolokolov 2023, equation 25)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.bursts.months import regression_sample
from exuberance.errors import InputError
from exuberance.figures import burst_summary as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False)
class BurstRegression(Result):
    """A regression of monthly returns on the numbers of bursts.

    Attributes
    ----------
    frame
        For each month used: the ``return``, its ``fitted`` value and the intensities.
    coefficients
        For each ``term``: its ``role`` (constant, bursts or control), ``estimate``, ``error``,
        ``t``, ``pvalue``, and the 95% interval from ``low`` to ``high``. An estimate for bursts is
        what one more in a month adds to the return, in the units of the returns.
    statistic, pvalue
        The F test that no intensity matters.
    controls_r_squared
        The adjusted R² of the controls alone, NaN without any.
    """

    frame: pd.DataFrame
    coefficients: pd.DataFrame
    statistic: float
    pvalue: float
    r_squared: float
    adjusted_r_squared: float
    controls_r_squared: float
    errors: str
    notes: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        exposed = self.pvalue < 0.05
        headline = "The returns move with" if exposed else "No evidence that the returns move with"
        detail = (
            f"Over {counted(len(self.frame), 'month')}, the intensities together have p = "
            f"{self.pvalue:.2g}, and the adjusted R² is {self.adjusted_r_squared:.2f}."
        )
        return Verdict("unknown", f"{headline} drift bursts", " ".join([detail, *self.notes]))

    def _facts(self) -> dict[str, Any]:
        return {
            "null_hypothesis": "The returns do not depend on the numbers of bursts.",
            "alternative_hypothesis": "They depend on at least one of them.",
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "months": len(self.frame),
            "r_squared": self.r_squared,
            "adjusted_r_squared": self.adjusted_r_squared,
            "controls_r_squared": self.controls_r_squared,
            "errors": self.errors,
            "notes": self.notes,
            "coefficients": self.coefficients,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.regression_panels(self.facts(), self.frame)

    def plot(self, logged: bool = False) -> "Figure":
        return figures.column(self.panels(), self.verdict.headline)


def burst_regression(
    returns: pd.Series,
    intensities: pd.DataFrame,
    controls: pd.DataFrame | pd.Series | None = None,
    *,
    by_type: bool = False,
    errors: str = "ols",
    min_coverage: float = 0.8,
) -> BurstRegression:
    """Regress a fund's monthly returns on the numbers of rising and falling bursts.

    Parameters
    ----------
    returns, controls
        One row a month, dated on any of its days, as `exuberance.files.read_table` gives. Units
        are kept, so percent gives estimates in percent. A control named RF is the risk-free rate
        of a Fama-French file, and is left out.
    intensities
        From `monthly_intensities`.
    by_type
        Count flash moves and gradual jumps apart.
    errors
        ``"ols"`` as in the paper, or ``"hac"`` for Newey and West's, which allow for the serial
        correlation of smoothed fund returns but run small in short samples.
    min_coverage
        Months with a smaller share of tested days are left out.
    """
    from statsmodels.regression.linear_model import OLS  # Slow to import.

    inputs.one_of(errors, "errors", ("ols", "hac"))
    y, counts, factors, notes = regression_sample(
        returns, intensities, controls, by_type, min_coverage
    )
    terms, own = ["constant", *counts.columns, *map(str, factors.columns)], counts.shape[1]
    design = np.column_stack([np.ones(len(y)), counts, factors])
    _require_independent(design, terms)
    newey_west = {"maxlags": int(4 * (len(y) / 100) ** (2 / 9)), "use_correction": True}
    options = {"cov_type": "HAC", "cov_kwds": newey_west} if errors == "hac" else {}
    fit = OLS(y.to_numpy(), design).fit(use_t=True, **options)
    joint, (low, high) = fit.f_test(np.eye(len(terms))[1 : 1 + own]), fit.conf_int().T
    alone = OLS(y.to_numpy(), np.delete(design, np.s_[1 : 1 + own], axis=1))
    coefficients = {
        "term": terms,
        "role": ["constant"] + ["bursts"] * own + ["control"] * factors.shape[1],
        "estimate": fit.params,
        "error": fit.bse,
        "t": fit.tvalues,
        "pvalue": fit.pvalues,
        "low": low,
        "high": high,
    }
    return BurstRegression(
        frame=pd.DataFrame({"return": y, "fitted": fit.fittedvalues}).join(counts),
        coefficients=pd.DataFrame(coefficients),
        statistic=float(joint.fvalue),
        pvalue=float(joint.pvalue),
        r_squared=float(fit.rsquared),
        adjusted_r_squared=float(fit.rsquared_adj),
        controls_r_squared=float(alone.fit().rsquared_adj) if factors.shape[1] else np.nan,
        errors=errors,
        notes=tuple(notes),
    )


def _require_independent(design: np.ndarray, terms: list[str]) -> None:
    sizes = np.linalg.norm(design, axis=0)
    novelty = np.abs(np.linalg.qr(design / np.where(sizes > 0, sizes, 1)).R.diagonal())
    if (repeated := novelty < 1e-9).any():
        raise InputError(
            f"In these months, {terms[int(repeated.argmax())]!r} is constant or follows from the "
            "terms before it. Leave it out, or supply more months."
        )
