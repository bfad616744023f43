"""Several chains on one regression, and what they say together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats
from exuberance.errors import InputError
from exuberance.parallel import Progress
from exuberance.results import Verdict
from exuberance.volatility.sv import mixing, savage_dickey
from exuberance.volatility.sv.chain import TUNING_SWEEPS, Chain, Regression, columns_of, in_step
from exuberance.volatility.sv.density import NAMES
from exuberance.volatility.sv.models import SVPriors, Switches

HIGHEST_R_HAT, FEWEST_EFFECTIVE = 1.05, 100
MOST_DRAWS = 2_000_000

_SWEEPS_A_RATIO = 2 * TUNING_SWEEPS
_BAND = 1.959964


@dataclass(frozen=True)
class Sampling:
    """Each chain tunes itself for ``burn_in`` sweeps, then keeps one in ``thin`` as a draw."""

    chains: int = 4
    draws: int = 2500
    burn_in: int = 1000
    thin: int = 2
    seed: int = 0

    def __post_init__(self) -> None:
        inputs.settle_whole_numbers(self, chains=1, draws=10, burn_in=0, thin=1, seed=0)
        if self.chains * self.draws > MOST_DRAWS:
            raise InputError(
                f"All chains together keep at most {MOST_DRAWS:,} draws. Keep fewer and raise thin."
            )

    @property
    def tuning_rounds(self) -> int:
        return -(-self.burn_in // TUNING_SWEEPS)


class Posterior(NamedTuple):
    draws: pd.DataFrame
    ends: pd.DataFrame
    """The draws with what a forecast needs, and the parameters that are switched off."""
    parameters: pd.DataFrame
    log_bayes_factors: pd.DataFrame
    paths: pd.DataFrame
    warnings: list[str]
    """Empty if the chains have mixed."""


def sample(
    regression: Regression,
    switches: Switches,
    priors: SVPriors,
    sampling: Sampling,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Posterior:
    """Sample a regression whose coefficients may drift and whose volatility may be stochastic."""
    names, rngs = regression.names, np.random.default_rng(sampling.seed).spawn(sampling.chains)
    chains = [Chain(regression, switches, priors, rng) for rng in rngs]
    rows = np.empty((sampling.chains, sampling.draws, len(columns_of(names))))
    ratios: list[list[dict[str, float]]] = [[] for _ in chains]
    batch = -(-_SWEEPS_A_RATIO // sampling.thin)
    rounds, starts = sampling.tuning_rounds, range(0, sampling.draws, batch)

    def work(number: int) -> Iterator[None]:
        chain = chains[number]
        for _ in range(rounds):
            chain.tune()
            yield
        for start in starts:
            part = rows[number, start : start + batch]
            part[:] = chain.draw(len(part), sampling.thin)
            ratios[number].append(savage_dickey.log_ratios(chain, names))
            yield

    tasks = [work(number) for number in range(sampling.chains)]
    bars = batch * sampling.thin * regression.target.size
    in_step(tasks, rounds + len(starts), bars, threads, progress)
    index = pd.MultiIndex.from_product(map(range, rows.shape[:2]), names=["chain", "draw"])
    ends = pd.DataFrame(rows.reshape(len(index), -1), index, columns_of(names))
    omegas = [f"omega_{name}" for name in names if switches.drifting]
    draws = ends[[*names, *omegas, *np.array(NAMES)[chains[0].free].tolist()]]
    parameters = _parameters(draws, sampling.chains)
    moments = np.sum([chain.sums for chain in chains], axis=0) / len(index)
    paths = _paths(moments, ["h", "volatility", *names])
    factors = savage_dickey.table(ratios)
    return Posterior(draws, ends, parameters, factors, paths, _warnings(parameters))


def qualified(verdict: Verdict, warnings: Sequence[str], mixed: bool) -> Verdict:
    """Put any reasons for distrust at the front of a verdict, which is then unknown."""
    if not warnings:
        return verdict
    doubt = "in doubt: see the warning" if mixed else "unreliable: the chains have not mixed"
    detail = " ".join([*warnings, verdict.detail])
    return Verdict("unknown", f"{verdict.headline} ({doubt})", detail)


def _parameters(draws: pd.DataFrame, chains: int) -> pd.DataFrame:
    rows = []
    for name in draws:
        values = draws[name].to_numpy().reshape(chains, -1)
        quantiles = np.quantile(values, [0.025, 0.5, 0.975])
        diagnostics = mixing.r_hat(values), mixing.effective_size(values)
        rows.append((name, values.mean(), values.std(ddof=1), *quantiles, *diagnostics))
    columns = ["parameter", "mean", "sd", "low", "median", "high", "r_hat", "ess"]
    return pd.DataFrame(rows, columns=columns)


def _paths(moments: Floats, names: list[str]) -> pd.DataFrame:
    """Means, and 95% bands from a normal with the same two moments; volatility's in logarithms."""
    columns = {}
    for name, (mean, square) in zip(names, moments, strict=True):
        spread = _BAND * np.sqrt(np.maximum(square - mean**2, 0))
        for suffix, values in (("", mean), ("_low", mean - spread), ("_high", mean + spread)):
            columns[name + suffix] = np.exp(values) if name == "volatility" else values
    return pd.DataFrame(columns)


def _warnings(parameters: pd.DataFrame) -> list[str]:
    good = (parameters["r_hat"] <= HIGHEST_R_HAT) & (parameters["ess"] >= FEWEST_EFFECTIVE)
    if good.all():
        return []
    bad = parameters[~good]
    return [
        f"The chains have not mixed for {', '.join(bad['parameter'])}: R-hat is up to "
        f"{bad['r_hat'].max():.2f} (at most {HIGHEST_R_HAT} is wanted) and the effective sample "
        f"size down to {bad['ess'].min():.0f} (at least {FEWEST_EFFECTIVE}). Do not rely on these "
        "figures; run again with more draws and a longer burn-in."
    ]
