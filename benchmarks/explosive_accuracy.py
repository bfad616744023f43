"""How often the default GSADF test rejects at 5%, on Bertelsen's processes."""

from functools import partial

import exuberance as ex
from benchmarks.common import over_seeds, rate
from exuberance.simulate import one_bubble, random_walk

# Far from the seeds that the tests use, and from those on which the bootstrap was designed.
SEEDS = range(100_000, 102_000)


def rejects(kind: str, bars: int, seed: int) -> bool:
    draw = one_bubble if kind == "bubble" else partial(random_walk, errors=kind)
    y = draw(bars, seed=seed).values
    return ex.gsadf(y, replications=199, seed=seed, threads=1).pvalue <= 0.05


def main() -> None:
    print(f"{len(SEEDS):,} simulated series each, 199 replications")
    for kind in ("iid", "ar", "ma", "garch", "bubble"):
        rates = (rate(over_seeds(partial(rejects, kind, bars), SEEDS)) for bars in (100, 200, 400))
        print(f"{kind:<7} T = 100, 200, 400: {', '.join(rates)}", flush=True)
