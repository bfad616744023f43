"""How often herding is found in simulated markets that have none."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import over_seeds, rate
from exuberance.volatility.herding import fit_herding

BARS, SERIES, SEEDS = 500, 5, range(200)


def market(seed: int, moving: bool) -> pd.DataFrame:
    """One factor and noise of each series' own, both scaled by one volatility that may move."""
    rng, h = np.random.default_rng(seed), np.zeros(BARS)
    for bar in range(1, BARS):
        h[bar] = 0.95 * h[bar - 1] + moving * 0.3 * rng.standard_normal()
    returns = 0.03 * rng.standard_normal((BARS, 1)) + 0.02 * rng.standard_normal((BARS, SERIES))
    return pd.DataFrame((returns * np.exp(h / 2)[:, None]).cumsum(axis=0))


def findings(moving: bool, seed: int) -> tuple[bool, bool, bool]:
    fit = fit_herding(market(seed, moving), chains=2, draws=300, burn_in=200, threads=1)
    return fit.constant_herding, fit.herded.iloc[-1], fit.herded.any()


def main() -> None:
    print(f"{len(SEEDS)} simulated markets of {SERIES} series and {BARS} bars")
    for moving in (False, True):
        constant, last, anywhere = over_seeds(partial(findings, moving), SEEDS).T
        print(
            f"{'Moving' if moving else 'Steady'} volatility: the constant form {rate(constant)}, "
            f"at the last bar {rate(last)}, at any bar {rate(anywhere)}"
        )
