"""R-hat and the effective sample size, on split chains and ranks (Vehtari and others 2021).

Both take a parameter's draws with a row for each chain.
"""

import math

import numpy as np
import pandas as pd

from exuberance.arrays import Floats


def r_hat(draws: Floats) -> float:
    """Return the worse of R-hat for location and for spread. It is near 1 if the chains agree."""
    folded = np.abs(draws - np.median(draws))
    return max(math.sqrt(_ratio(_scores(values))) for values in (draws, folded))


def effective_size(draws: Floats) -> float:
    """Return the number of independent draws that would locate the bulk as well."""
    scores = _scores(draws)
    length, ratio = scores.shape[1], _ratio(scores)
    if ratio == math.inf:
        return 1.0
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2).mean(axis=0)[: length - length % 2]
    correlations = 1 - (1 - covariances / covariances[0]) / ratio
    # Geyer's rule: sums of neighbouring lags are positive and falling until noise takes over.
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2])
    time = 2 * pairs[pairs > 0].sum() - 1
    return float(scores.size / max(time, 1 / math.log10(scores.size)))


def _scores(draws: Floats) -> Floats:
    """Split each chain in two, and replace the draws by the normal scores of their ranks."""
    from scipy.special import ndtri  # Slow to import.

    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ranks = pd.Series(halves.ravel()).rank().to_numpy()
    return np.asarray(ndtri((ranks - 3 / 8) / (ranks.size + 1 / 4)).reshape(halves.shape))


def _ratio(scores: Floats) -> float:
    """The variance over all chains as a multiple of that within one."""
    if not np.ptp(scores, axis=1).any():
        return math.inf
    within, length = scores.var(axis=1, ddof=1).mean(), scores.shape[1]
    return float((length - 1) / length + scores.mean(axis=1).var(ddof=1) / within)
