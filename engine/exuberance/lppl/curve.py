"""The LPPL formula."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from exuberance.arrays import Floats


def curve(fit: Mapping[str, Any], ages: Floats | None = None) -> Floats:
    """Return a fit's values at ``ages`` bars before its last; by default its window, oldest first.

    Negative ages lie ahead. A required return that was supplied as a series is not included.
    """
    ages = np.arange(float(fit["length"]))[::-1] if ages is None else ages
    distance = fit["tc"] + ages
    phase = fit["omega"] * np.log(distance)
    waves = fit["c1"] * np.cos(phase) + fit["c2"] * np.sin(phase)
    return np.asarray(fit["a"] + distance ** fit["m"] * (fit["b"] + waves) - fit["gamma"] * ages)
