"""Cross, Hou and Trinh (2021): Tables 4.1, 4.3 to 4.5 and C.1."""

import itertools
import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from exuberance.files import ReadOptions, read_file
from exuberance.inputs import log_prices
from exuberance.simulate.sv import APPENDIX_C, sv_returns
from exuberance.studies.replication import experiment
from exuberance.studies.replication.experiment import Cells, Experiment, Job, Value
from exuberance.volatility.sv import evaluate_sv, fit_sv
from exuberance.volatility.sv.models import MODELS, SVPriors

FILES = {
    "BTC": "cmc_2021/coin_Bitcoin.csv",
    "ETH": "cmc_2021/coin_Ethereum.csv",
    "LTC": "cmc_2021/coin_Litecoin.csv",
    "XRP": "cmc_2021/coin_XRP.csv",
}
YIELDS = "classic/DGS1MO.csv"
PERIODS = {
    "boom": slice("2017-01-21", "2018-01-20"),
    "bust": slice("2018-01-21", "2019-01-20"),
    "full": slice("2017-01-21", "2019-01-20"),
}

_FIRST_MODELS = ("RW", "AR", "AR-SV", "AR-SV-t")
_LATER_MODELS = tuple(name for name in MODELS if name not in _FIRST_MODELS)


def _data(job: Job) -> tuple[pd.DataFrame, pd.Series]:
    """Return the bars with their log ``return``, and the Treasury yield."""
    bars, yields = (read_file(file, ReadOptions("prices")).frame for file in job.files)
    return bars.assign(**{"return": log_prices(bars["close"]).diff()}), yields["close"]


def _bayes_factors(coin: str, job: Job) -> Cells:
    bars, yields = _data(job)
    for period, days in PERIODS.items():
        fit = fit_sv(
            bars["return"][days],
            risk_free=yields,
            draws=job.count,
            burn_in=min(job.count, 1000),
            thin=1,
            seed=job.stream(coin, period),
            threads=1,
        )
        for name, row in fit.log_bayes_factors.iterrows():
            yield "4.1", f"{coin} {period}", name, Value(row["log_bayes_factor"], row["error"])


def _recovery(job: Job) -> Cells:
    simulated = (sv_returns(500, **APPENDIX_C, seed=n) for n in itertools.count(job.stream("C.1")))
    stable = (one["y"] for one in simulated if one["alpha"].abs().max() < 1)
    summaries = []
    for number, y in enumerate(itertools.islice(stable, job.count)):
        kept, seed = 500 if job.quick else 2500, job.stream("chain") + number
        draws = fit_sv(
            y,
            priors=SVPriors(mu_h=(0.0, 5**0.5)),
            chains=1,
            draws=kept,
            thin=1,
            seed=seed,
            check=False,
            threads=1,
        ).draws
        draws = draws.join((draws.filter(like="omega") ** 2).add_suffix("^2"))
        summaries.append(draws.describe(percentiles=[0.025, 0.975]))
    for row, column in itertools.product(summaries[0].columns, ("mean", "2.5%", "97.5%")):
        # The paper has one data set, so its error is the spread between ours.
        values = [summary.loc[column, row] for summary in summaries]
        yield "C.1", row, column, experiment.mean(values, job.count)


def _forecasts(coin: str, models: Sequence[str], job: Job) -> Cells:
    bars, yields = _data(job)
    bars = bars[PERIODS["full"]]
    ranges = {"high": bars["high"], "low": bars["low"]} if coin == "BTC" else {}
    runs = [
        evaluate_sv(
            bars["return"],
            models,
            risk_free=yields,
            draws=10 if job.quick else 40,
            seed=job.stream(coin, run),
            threads=1,
            **ranges,
        )
        for run in range(job.count)
    ]
    yield from _scores("4.3" if ranges else "4.4", coin, "RW", [run.returns for run in runs])
    if ranges:
        yield from _scores("4.5", coin, "AR-SV", [run.volatility for run in runs])


def _scores(table: str, coin: str, benchmark: str, runs: Sequence[pd.DataFrame]) -> Cells:
    """Average the runs. They are few, so a model's horizons share one estimate of the error."""
    scores = pd.concat(runs)
    for model, own in scores[scores["benchmark"] == benchmark].groupby("model"):
        for measure in ("msfe", "alpl"):
            values = own.groupby("horizon")[
                measure if model == benchmark else f"relative_{measure}"
            ]
            error = np.sqrt(values.var().mean() / len(runs))
            for horizon, value in values.mean().items():
                column = f"{measure.upper()} s={horizon}"
                yield table, f"{coin} {model}", column, Value(value, error)


EXPERIMENTS = (
    *(
        Experiment(
            f"4.1-{coin}",
            ("4.1",),
            coin,
            partial(_bayes_factors, coin),
            2500,
            400,
            "draws in each of 4 chains",
            (file, YIELDS),
        )
        for coin, file in FILES.items()
    ),
    *(
        Experiment(
            f"forecasts-{coin}-{models[-1]}",
            ("4.3", "4.5") if coin == "BTC" else ("4.4",),
            f"{coin} ({'|'.join(map(re.escape, models))})$",
            partial(_forecasts, coin, models),
            2,
            2 if coin == "BTC" and models is _FIRST_MODELS else 0,
            "runs",
            (FILES[coin], YIELDS),
            "A run keeps 40 draws a day, or 10 in the quick form. The paper's error is unknown.",
        )
        for coin in ("BTC", "LTC", "XRP")
        for models in (_FIRST_MODELS, _LATER_MODELS)
    ),
    Experiment(
        "C.1",
        ("C.1",),
        "",
        _recovery,
        20,
        10,
        "data sets",
        note="Nu is 5, as in the table. The prior of mu_h is centred on 0, not on appendix A's "
        "-10. A data set whose autocorrelation reaches 1 is redrawn.",
    ),
)
