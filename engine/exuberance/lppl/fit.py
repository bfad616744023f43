"""One LPPL fit."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.figures import lppl as figures
from exuberance.figures.base import Panel
from exuberance.inputs import SeriesLike
from exuberance.lppl.curve import curve
from exuberance.lppl.windows import SHORTEST_WINDOW, Fits, failures, fit_windows
from exuberance.results import Result, Verdict, spoken

# A lone fit can afford to refine every basin of the grid.
_STARTS = 32


@dataclass(frozen=True, repr=False, eq=False)
class LPPLFit(Result):
    """The least-squares fit of ``a + d^m (b + c1 cos(omega ln d) + c2 sin(omega ln d))``.

    ``d`` is a bar's distance from the critical time.

    Attributes
    ----------
    end, length
        The label of the window's last bar, and its number of bars.
    tc, critical_time
        The critical time in bars after the last one, and as a timestamp if the index has times.
    direction
        ``"rise"`` if the fit accelerates upwards (``b < 0``), otherwise ``"fall"``.
    qualified, failures
        Whether the fit passes the filter, and in words each condition that it fails.
    frame
        By bar: the input ``y`` and the ``fitted`` value.
    """

    end: Any
    length: int
    tc: float
    critical_time: pd.Timestamp | None
    m: float
    omega: float
    a: float
    b: float
    c1: float
    c2: float
    sse: float
    rmse: float
    damping: float
    oscillations: float
    direction: Literal["rise", "fall"]
    qualified: bool
    failures: tuple[str, ...]
    frame: pd.DataFrame

    @classmethod
    def of(cls, window: pd.Series, fits: Fits) -> "LPPLFit":
        """Describe the only fit in ``fits``, which was made to ``window``."""
        numbers = {name: float(values[0]) for name, values in fits.items() if name != "on_edge"}
        failed = tuple(reason for reason, fails in failures(fits).items() if fails[0])
        index, critical_time = window.index, None
        if isinstance(index, pd.DatetimeIndex):
            # The mean bar, not the usual one, so that weekends and holidays are allowed for.
            bar = (index[-1] - index[0]) / (len(index) - 1)
            critical_time = (index[-1] + bar * numbers["tc"]).round("s")
        return cls(
            end=index[-1],
            length=len(window),
            critical_time=critical_time,
            rmse=math.sqrt(numbers["sse"] / len(window)),
            direction="rise" if numbers["b"] < 0 else "fall",
            qualified=not failed,
            failures=failed,
            frame=window.to_frame("y").assign(fitted=curve(numbers | {"length": len(window)})),
            **numbers,
        )

    @property
    def verdict(self) -> Verdict:
        if not self.qualified:
            reasons = "; ".join(self.failures)
            return Verdict("calm", "No qualified LPPL fit", f"The best fit fails: {reasons}.")
        critical = f"{self.tc:.1f} bars ahead"
        if self.critical_time is not None:
            critical += f", on {spoken(self.critical_time, self.frame.index)}"
        return Verdict(
            self.direction,
            f"The prices fit an accelerating {self.direction}",
            f"The critical time is {critical}; it is not a forecast of a crash. Random walks give "
            "qualified fits too: lppl_confidence shows how often.",
        )

    def _facts(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "frame"}

    def panels(self, logged: bool = False) -> list[Panel]:
        return [figures.price_with_fits(self.frame["y"], [self.facts()], logged)]


def fit_lppl(y: SeriesLike) -> LPPLFit:
    """Fit the log-periodic power law to the whole of ``y``, usually log prices.

    The search covers ``0.01 <= tc <= n / 2``, ``0.01 <= m <= 1`` and ``2 <= omega <= 15`` on a
    grid, then refines. Nothing is random. Bars are taken as evenly spaced.

    Notes
    -----
    A fit qualifies if it lies inside that box, its damping ``m |b| / (omega |c|)`` is above 0.5,
    and it has more than 2.5 oscillations.

    References
    ----------
    Bertelsen (2019); Filimonov and Sornette (2013).

    Examples
    --------
    >>> import numpy as np
    >>> d = 10.0 + np.arange(200)[::-1]
    >>> fit = fit_lppl(5 - d**0.5 * (0.1 + 0.004 * np.cos(8 * np.log(d))))
    >>> round(fit.tc, 3), round(fit.m, 3), round(fit.omega, 3), fit.qualified
    (10.0, 0.5, 8.0, True)
    """
    series = inputs.trimmed(y)
    values = series.to_numpy()
    inputs.require_length(values, SHORTEST_WINDOW, "an LPPL fit")
    inputs.require_variation(values)
    fit = LPPLFit.of(series, fit_windows(values[None], _STARTS))
    if math.isnan(fit.sse):
        raise InputError("The values are too large to fit. Rescale the series, or take logs.")
    return fit
