"""Recovery of the parameters of Cross, Hou and Trinh's appendix C, over many simulated series."""

from functools import partial
from itertools import count, islice

import numpy as np
import pandas as pd

from benchmarks.common import over_seeds, rate
from exuberance.simulate.sv import APPENDIX_C, sv_returns
from exuberance.volatility.sv import SVPriors, fit_sv

SERIES, BARS, FIRST_SEED = 200, 500, 100_000
PATHS = ("mu", "alpha", "h")
# The true mu_h is 4.5 of the paper's prior standard deviations from its mean, and omega_h 3.2.
# Its prior for nu puts 94% of the mass above the truth.
PRIORS = {
    "the paper's priors": SVPriors(),
    "wide priors for mu_h and omega_h": SVPriors(mu_h=(0, 10), omega_h=1),
    "priors on the scale of the truth": SVPriors(mu_h=(0, 2), omega_h=0.3, nu=(2, 10)),
}


def simulated(seed: int) -> pd.DataFrame:
    return sv_returns(BARS, **APPENDIX_C, seed=seed)


def explodes(seed: int) -> bool:
    """Alpha is a random walk, which often passes 1. Such series are told by their data alone."""
    return bool(simulated(seed)["y"].abs().max() > 1000)


def recovery(priors: SVPriors, seed: int) -> list[float]:
    """Return the posterior means, whether each interval holds the truth, and if chains mixed."""
    truth = simulated(seed)
    options = {"chains": 2, "draws": 2000, "thin": 1, "burn_in": 500, "threads": 1, "seed": seed}
    fit = fit_sv(truth["y"], priors=priors, check=False, **options)
    rows = fit.parameters.set_index("parameter").loc[list(APPENDIX_C)]
    true = pd.Series(APPENDIX_C)
    inside = [
        truth[name].between(fit.frame[f"{name}_low"], fit.frame[f"{name}_high"]).iloc[1:].mean()
        for name in PATHS
    ]
    return [*rows["mean"], *true.between(rows["low"], rows["high"]), *inside, fit.mixed]


def main() -> None:
    seeds = list(islice((seed for seed in count(FIRST_SEED) if not explodes(seed)), SERIES))
    print(f"{SERIES} simulated series; {seeds[-1] - FIRST_SEED + 1 - SERIES} more exploded")
    for label, priors in PRIORS.items():
        outcomes = over_seeds(partial(recovery, priors), seeds).T
        means, held, paths, (mixed,) = np.split(outcomes, np.cumsum([7, 7, len(PATHS)]))
        print(f"With {label}; chains mixed in {rate(mixed)}")
        for (name, true), estimates, inside in zip(APPENDIX_C.items(), means, held, strict=True):
            print(f"  {name:<12} {true:6.3f}, found {estimates.mean():6.3f}; held {rate(inside)}")
        for name, shares in zip(PATHS, paths, strict=True):
            error = shares.std(ddof=1) / np.sqrt(shares.size)
            print(f"  path of {name:<5} in its band {shares.mean():.1%} ± {error:.1%}", flush=True)
