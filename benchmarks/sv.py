"""The stochastic-volatility sampler: its time, its memory, and its yield beside NumPyro's NUTS."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from exuberance.arrays import Floats
from exuberance.simulate.sv import sv_returns
from exuberance.volatility.sv import SVPriors, fit_sv
from exuberance.volatility.sv.mixing import effective_size

PRIORS = SVPriors()
PARAMETERS = ("mu", "alpha", "mu_h", "phi_h", "omega_h", "nu")
WARM_UP, NUTS_DRAWS = 500, 2000

_MEMORY = """
import resource, sys
from benchmarks.sv import fit_sv, returns
fit_sv(returns(5000), draws=2500, thin=1, burn_in=100, chains=2, threads=1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""


def returns(bars: int) -> Floats:
    """Simulate at about Bitcoin's parameters of 2017 and 2018."""
    return sv_returns(bars, mu=0.002, phi_h=0.97, omega_h=0.24, rho=-0.1, nu=5)["y"].to_numpy()


def timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """Return the outcome and the CPU seconds, or the wall time if several threads made it less."""
    cpu, wall = time.process_time(), time.perf_counter()
    outcome = call(*arguments, **options)
    return outcome, min(time.process_time() - cpu, time.perf_counter() - wall)


def nuts(y: Floats) -> tuple[dict[str, Floats], float]:
    """Sample AR-SV-t, non-centred and with eta integrated out. Only the kept draws are timed."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import MCMC, NUTS, init_to_median

    def model() -> None:
        mu = numpyro.sample("mu", dist.Normal(*PRIORS.mu))
        alpha = numpyro.sample("alpha", dist.Normal(*PRIORS.alpha))
        level = numpyro.sample("mu_h", dist.Normal(*PRIORS.mu_h))
        phi = numpyro.sample("phi_h", dist.TruncatedNormal(*PRIORS.phi_h, low=-1, high=1))
        omega = numpyro.sample("omega_h", dist.HalfNormal(PRIORS.omega_h))
        nu = numpyro.sample("nu", dist.Uniform(*PRIORS.nu))
        shocks = numpyro.sample("shocks", dist.Normal().expand([y.size - 1]))
        shocks = shocks.at[0].divide(jnp.sqrt(1 - phi**2))
        _, path = jax.lax.scan(lambda last, shock: (phi * last + shock,) * 2, 0.0, shocks)
        scale = jnp.exp((level + omega * path) / 2)
        numpyro.sample("y", dist.StudentT(nu, mu + alpha * y[:-1], scale), obs=y[1:])

    kernel = NUTS(model, init_strategy=init_to_median)
    warm = MCMC(kernel, num_warmup=WARM_UP, num_samples=1, progress_bar=False)
    warm.run(jax.random.key(0))

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, {name: state.z[name] for name in PARAMETERS}

    run = jax.jit(lambda state: jax.lax.scan(step, state, length=NUTS_DRAWS)[1])
    compiled = run.lower(warm.last_state).compile()
    free, seconds = timed(lambda: jax.block_until_ready(compiled(warm.last_state)))
    supports = {"phi_h": (-1, 1), "nu": PRIORS.nu}
    draws = {name: np.asarray(values, float) for name, values in free.items()}
    for name, (low, high) in supports.items():
        draws[name] = low + (high - low) / (1 + np.exp(-draws[name]))
    return draws | {"omega_h": np.exp(draws["omega_h"])}, seconds


def beside_nuts(y: Floats) -> None:
    ours, seconds = timed(
        fit_sv, y, "AR-SV-t", chains=1, draws=40_000, thin=1, burn_in=WARM_UP, threads=1
    )
    yields = []
    for name, (draws, spent) in {"Ours": (ours.draws, seconds), "NUTS": nuts(y)}.items():
        sizes = {key: effective_size(np.asarray(draws[key])[None]) for key in PARAMETERS}
        worst = min(sizes, key=sizes.__getitem__)
        yields.append(sizes[worst] / spent)
        print(f"{name}: {sizes[worst]:,.0f} effective draws of {worst} in {spent:.1f} s")
        print("  means:", ", ".join(f"{key} {np.mean(draws[key]):.4g}" for key in PARAMETERS))
    print(f"A second: {yields[0]:.0f} against {yields[1]:.1f}: {yields[0] / yields[1]:.1f} times")


def main() -> None:
    print("Data: simulated returns. Times are CPU seconds, without compilation.")
    y = returns(730)
    fit_sv(y, chains=1, draws=10, burn_in=0)
    _, seconds = timed(fit_sv, y, chains=1, draws=10_000, thin=5, burn_in=5000, threads=1)
    print(f"55,000 sweeps of the full model on 730 returns: {seconds:.1f} s", flush=True)
    for bars in (500, 5000, 50_000):
        draws = 5_000_000 // bars
        _, seconds = timed(fit_sv, returns(bars), chains=1, draws=draws, thin=1, burn_in=0)
        print(f"{bars:>6,} returns: {seconds / draws / bars * 1e9:.0f} ns a return and sweep")
    child = subprocess.run([sys.executable, "-c", _MEMORY], capture_output=True, check=True)
    print(f"Peak memory of a process that fits 5,000 returns: {float(child.stdout):.0f} MB")
    beside_nuts(y)
