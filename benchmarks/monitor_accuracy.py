"""The monitor's chance of any false signal in 90 bars, at a nominal 5%."""

from functools import partial

import exuberance as ex
from benchmarks.common import over_seeds, rate
from exuberance.simulate import calm_market

SEEDS = range(100_000, 102_000)


def alarms(kind: str, seed: int) -> tuple[bool, bool]:
    signal = ex.monitor(
        calm_market(300, returns=kind, seed=seed).values, seed=seed, threads=1
    ).frame["signal"]
    return signal[60:150].any(), signal[210:].any()


def main() -> None:
    print(f"{len(SEEDS):,} simulated series of 300 bars each")
    for kind in ("iid", "garch-t", "ar", "triples"):
        first, last = over_seeds(partial(alarms, kind), SEEDS).T
        print(f"{kind:<8} first 90 verdicts {rate(first)}, last 90 {rate(last)}", flush=True)
