"""The calibrated LPPL confidence: false alarms, power, and the error of the critical time."""

from functools import partial

import numpy as np

import exuberance as ex
from benchmarks.common import over_seeds, rate
from exuberance.simulate import calm_market
from tests.engine.processes import lppl, walk

FIRST_SEED = 100_000
TC = 10


def flags_last_date(seed: int) -> bool:
    y = calm_market(200, returns="garch-t", seed=seed).values
    return ex.lppl_confidence(y, threads=1, seed=seed).frame["signal"].iloc[-1] != 0


def share_flagged_at_three_scales(seed: int) -> float:
    frame = ex.lppl_confidence(
        calm_market(1200, returns="garch-t", seed=seed).values, "scales", 1, seed=seed
    ).frame
    return float((frame["signal"][749:] != 0).mean())


def finds(model: str, gamma: float, seed: int) -> tuple[bool, float, bool]:
    """Judge a bubble's last bar: its signal, the error of tc, and if the interval holds tc."""
    y = lppl(120, TC, 0.5, 8, b=-0.15, c=0.15 * 0.5 / 8, gamma=gamma) + 0.01 * walk(120, seed)
    last = ex.lppl_confidence(y, threads=1, model=model, seed=seed).frame.iloc[-1]
    return last.signal > 0, last.tc_median - TC, last.tc_low <= TC <= last.tc_high


def main() -> None:
    flagged = over_seeds(flags_last_date, range(FIRST_SEED, FIRST_SEED + 1000))
    print(f"Last date flagged, 1,000 simulated GARCH-t series: {rate(flagged)}", flush=True)
    shares = over_seeds(share_flagged_at_three_scales, range(FIRST_SEED, FIRST_SEED + 20))
    error = shares.std(ddof=1) / np.sqrt(shares.size)
    print(f"Dates flagged at three scales, 20 series: {shares.mean():.1%} ± {error:.1%}")
    for gamma in (0.0, 0.01):
        for model in ("lppl", "glppl"):
            found, error, held = over_seeds(
                partial(finds, model, gamma), range(FIRST_SEED, FIRST_SEED + 200)
            ).T
            error, held = error[found == 1], held[found == 1]
            print(
                f"gamma {gamma}, {model:<5}: power {rate(found)}; median tc error "
                f"{np.median(error):+.1f} bars, {np.median(np.abs(error)):.1f} in size; "
                f"inside the interval {rate(held)}",
                flush=True,
            )
