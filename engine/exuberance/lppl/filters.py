"""The conditions that a fit must meet to qualify, and the presets from the literature."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.lppl.grid import FARTHEST_TC_SHARE
from exuberance.lppl.windows import Fits

MAX_OMEGA = 30.0

_LOMB_LEVEL = 0.05
# The 10% point of the Dickey-Fuller distribution with a constant, in large samples.
_STATIONARY_BELOW = -2.57


class Check(NamedTuple):
    name: str
    requirement: str
    """What must hold, in words that follow "it needs"."""
    passed: NDArray[np.bool_]


@dataclass(frozen=True)
class LPPLFilter:
    """Conditions on an LPPL fit. One that is None or False is not applied.

    A fit on the edge of the search box never qualifies.

    Attributes
    ----------
    min_m, max_m, min_omega, max_omega
        Open ranges. A ``max_omega`` above 15 widens the search box when the fits are made.
    max_tc
        The farthest critical time, as a share of the window.
    min_damping, min_oscillations
        Of ``m |b| / (omega |c|)``, and of ``omega / (2 pi) ln((tc - t1) / (tc - t2))``.
    max_rmse, max_relative_error
        The latter bounds ``|fitted price - price| / price`` at every bar, if ``y`` is a log price.
    max_condition
        Of the regressors, each scaled to unit length.
    hazard
        ``"exact"`` asks for a crash hazard that is positive throughout, ``m |b| >= |c|
        sqrt(m^2 + omega^2)``. ``"printed"`` is conditions 13 and 14 as Bertelsen prints them,
        which hold for every rise and for no fall.
    lomb, stationary_residuals
        A Lomb test of the oscillation at 5%; a Dickey-Fuller test of the residuals at 10%.
    same_sign
        Divide a date's qualified fits by its fits of the same direction, not by all its windows.
    """

    min_m: float = 0.0
    max_m: float = 1.0
    min_omega: float = 2.0
    max_omega: float = 15.0
    max_tc: float = FARTHEST_TC_SHARE
    min_damping: float | None = 0.5
    min_oscillations: float | None = 2.5
    max_rmse: float | None = None
    max_relative_error: float | None = None
    max_condition: float | None = None
    hazard: Literal["exact", "printed"] | None = None
    lomb: bool = False
    stationary_residuals: bool = False
    same_sign: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            optional = value is None and not name.endswith(("_m", "_omega", "_tc"))
            number = isinstance(value, Real) and math.isfinite(value) and float(value) >= 0
            if name.startswith(("min_", "max_")) and not (optional or number):
                raise InputError(f"{name} must be a number, zero or above, not {value!r}.")
        if not (self.min_m < self.max_m <= 1 and self.min_omega < self.max_omega <= MAX_OMEGA):
            raise InputError(
                f"The filter needs min_m < max_m <= 1, and min_omega < max_omega <= {MAX_OMEGA:g}."
            )
        if not 0 < self.max_tc <= FARTHEST_TC_SHARE:
            raise InputError(f"max_tc must lie above 0, and at most at {FARTHEST_TC_SHARE}.")
        if self.hazard is not None:
            inputs.one_of(self.hazard, "hazard", ("exact", "printed"))

    def checks(self, fits: Fits) -> list[Check]:
        """Apply each condition to ``fits``. A fit that could not be made fails them all."""
        m, omega, b, c = fits["m"], fits["omega"], fits["b"], np.hypot(fits["c1"], fits["c2"])
        checks = [
            Check("box", "tc, m and omega inside the search box", fits["on_edge"] == 0),
            Check(
                "m",
                f"m between {self.min_m:g} and {self.max_m:g}",
                (self.min_m < m) & (m < self.max_m),
            ),
            Check(
                "omega",
                f"omega between {self.min_omega:g} and {self.max_omega:g}",
                (self.min_omega < omega) & (omega < self.max_omega),
            ),
            Check(
                "tc",
                f"a critical time within {self.max_tc:.0%} of the window",
                fits["tc"] <= self.max_tc * fits["length"] * (1 + 1e-12),
            ),
        ]
        for name, words in (
            ("damping", "a damping above {:g}"),
            ("oscillations", "over {:g} oscillations"),
        ):
            if (least := getattr(self, f"min_{name}")) is not None:
                checks.append(Check(name, words.format(least), fits[name] > least))
        for name, words in (
            ("rmse", "an RMSE"),
            ("relative_error", "relative errors"),
            ("condition", "a condition number"),
        ):
            if (most := getattr(self, f"max_{name}")) is not None:
                checks.append(Check(name, f"{words} of at most {most:g}", fits[name] <= most))
        if self.hazard == "exact":
            checks.append(
                Check("hazard", "a positive hazard", m * np.abs(b) >= c * np.hypot(m, omega))
            )
        if self.hazard == "printed":
            printed = (b < c * np.hypot(m, omega) / m) & (b * m * (m - 1) > 0)
            checks.append(Check("hazard", "Bertelsen's conditions 13 and 14", printed))
        if self.lomb:
            checks.append(
                Check("lomb", "a significant Lomb peak", fits["lomb_pvalue"] <= _LOMB_LEVEL)
            )
        if self.stationary_residuals:
            checks.append(
                Check("residuals", "stationary residuals", fits["unit_root"] < _STATIONARY_BELOW)
            )
        return checks

    def qualified(self, fits: Fits) -> NDArray[np.bool_]:
        """Return which of ``fits`` pass all the `checks`."""
        return np.asarray(np.logical_and.reduce([check.passed for check in self.checks(fits)]))


class Preset(NamedTuple):
    filter: LPPLFilter
    windows: range | str


PRESETS = {
    "default": Preset(LPPLFilter(), "short"),
    "lppls": Preset(LPPLFilter(same_sign=True), "short"),
    "bertelsen": Preset(
        LPPLFilter(
            max_m=0.8,
            max_omega=13,
            min_damping=None,
            min_oscillations=None,
            max_rmse=0.05,
            max_condition=1e6,
            hazard="printed",
        ),
        "all",
    ),
    "shu-zhu": Preset(
        LPPLFilter(
            min_m=0.01,
            max_m=0.99,
            max_omega=25,
            max_tc=0.2,
            min_damping=1,
            max_relative_error=0.15,
            lomb=True,
            stationary_residuals=True,
        ),
        range(650, 29, -5),
    ),
}

FilterLike: TypeAlias = LPPLFilter | str


def preset_of(chosen: FilterLike) -> Preset:
    if isinstance(chosen, LPPLFilter):
        return Preset(chosen, "short")
    return PRESETS[inputs.one_of(chosen, "filter", PRESETS)]
