"""The thirteen models of Cross, Hou and Trinh (2021, Table 4.2), and their priors."""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from exuberance.arrays import Floats
from exuberance.errors import InputError


class Switches(NamedTuple):
    """What a model adds to a regression with constant coefficients and normal errors."""

    drifting: bool
    stochastic: bool
    leverage: bool
    heavy: bool


FULL = "TVP-AR-SVL-t"
RANDOM_WALK = "RW"
MODELS = {RANDOM_WALK: Switches(False, False, False, False)} | {
    f"{drift}AR{volatility}{tails}": Switches(
        bool(drift), bool(volatility), volatility == "-SVL", bool(tails)
    )
    for drift in ("", "TVP-")
    for tails in ("", "-t")
    for volatility in ("", "-SV", "-SVL")
}


@dataclass(frozen=True)
class SVPriors:
    """Independent priors, for returns as fractions. The defaults are the paper's.

    Attributes
    ----------
    mu, alpha, mu_h, phi_h, rho
        The mean and standard deviation of a normal, cut to (-1, 1) for the last two.
    omega_mu, omega_alpha, omega_h
        The standard deviation of a normal about zero.
    nu
        The ends of a uniform.
    """

    mu: tuple[float, float] = (0.0, math.sqrt(5))
    alpha: tuple[float, float] = (0.0, math.sqrt(5))
    omega_mu: float = 0.1
    omega_alpha: float = 0.1
    mu_h: tuple[float, float] = (-10.0, math.sqrt(5))
    phi_h: tuple[float, float] = (0.97, 0.1)
    omega_h: float = 0.1
    rho: tuple[float, float] = (0.0, math.sqrt(5))
    nu: tuple[float, float] = (2.0, 50.0)

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _checked(field.name, getattr(self, field.name)))

    def of_coefficients(self) -> Floats:
        """Return a row for mu and one for alpha: the mean and spread, and the spread of omega."""
        return np.array([[*self.mu, self.omega_mu], [*self.alpha, self.omega_alpha]])

    def of_volatility(self) -> Floats:
        """Return a row for each of mu_h, phi_h, omega_h, rho and nu."""
        return np.array([self.mu_h, self.phi_h, (0.0, self.omega_h), self.rho, self.nu])


def _checked(name: str, value: Any) -> Any:
    single = name.startswith("omega")
    try:
        first, second = map(float, (0.0, value) if single else value)
    except (TypeError, ValueError):
        first = second = math.nan
    if name == "nu":
        valid, form = 2 <= first < second, "two ends, in order, the lower at least 2"
    elif name in ("phi_h", "rho"):
        valid, form = abs(first) <= 1, "a mean from -1 to 1 and a positive standard deviation"
    else:
        valid, form = True, f"{'' if single else 'a mean and '}a positive standard deviation"
    if not (valid and second > 0 and math.isfinite(first + second)):
        raise InputError(f"The prior of {name} must be {form}, not {value!r}.")
    return second if single else (first, second)
