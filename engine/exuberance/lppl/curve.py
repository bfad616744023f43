"""The LPPL formula."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from exuberance.arrays import Floats


def curve(fit: Mapping[str, Any]) -> Floats:
    """Return a fit's value at each bar of its window, oldest first."""
    distance = fit["tc"] + np.arange(fit["length"])[::-1]
    phase = fit["omega"] * np.log(distance)
    waves = fit["c1"] * np.cos(phase) + fit["c2"] * np.sin(phase)
    return np.asarray(fit["a"] + distance ** fit["m"] * (fit["b"] + waves))
