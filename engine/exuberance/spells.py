"""Unbroken runs in a sequence of flags."""

import numpy as np
from numpy.typing import NDArray


def spells(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the first and last position of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))
