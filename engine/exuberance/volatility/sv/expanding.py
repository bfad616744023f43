"""One model's forecasts from an expanding window, each scored against the bar that came."""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from exuberance.arrays import Floats
from exuberance.volatility.sv import scores
from exuberance.volatility.sv.chain import Chain, columns_of
from exuberance.volatility.sv.forecast import bars_ahead
from exuberance.volatility.sv.models import MODELS, RANDOM_WALK, SVPriors
from exuberance.volatility.sv.posterior import Sampling
from exuberance.volatility.sv.returns import Returns

RETURN, VOLATILITY = slice(0, 2), slice(2, 4)
"""The four scores: a squared error and a log density, of the return and of ``h``."""

_PATHS = 2000


def score_forecasts(
    returns: Returns,
    proxy: Floats | None,
    model: str,
    priors: SVPriors,
    sampling: Sampling,
    origins: range,
    horizons: Sequence[int],
    out: Floats,
) -> Iterator[None]:
    """Fill ``out``, by score, horizon and origin. It yields after each step, for `in_step`."""
    y, whole = returns.values, returns.regression(model, priors)
    switches = MODELS.get(model, MODELS[RANDOM_WALK])
    # A model's streams do not depend on its rivals, nor its chain on the horizons.
    rng, future = np.random.default_rng([sampling.seed, zlib.crc32(model.encode())]).spawn(2)
    chain = Chain(whole.first(origins.start - 1), switches, priors, rng)
    for _ in range(sampling.tuning_rounds):
        chain.tune()
        yield
    for column, known in enumerate(origins):
        chain.extend(whole.first(known - 1))
        chain.tune()
        rows = np.tile(chain.draw(sampling.draws).T, -(-_PATHS // sampling.draws))
        ends = dict(zip(columns_of(whole.names), rows, strict=True))
        bars = bars_ahead(ends, model, y[known - 1], future)
        for t, bar in zip(range(known, min(known + horizons[-1], y.size)), bars, strict=False):
            if t - known + 1 not in horizons:
                continue
            cell = out[:, horizons.index(t - known + 1), column]
            # The mean of a benchmark is known, and a simulated one would add noise to its error.
            point = bar.mean.mean() if whole.names else y[known - 1] * (model == RANDOM_WALK)
            density = scores.log_mixture(y[t], bar.mean, np.exp(bar.h / 2), ends["nu"])
            cell[RETURN] = (y[t] - point) ** 2, density
            if proxy is not None and switches.stochastic and not np.isnan(proxy[t]):
                density = scores.log_mixture(proxy[t], bar.h_mean, bar.h_spread)
                cell[VOLATILITY] = (proxy[t] - bar.h_mean.mean()) ** 2, density
        yield
