"""The panel GSADF: the mean BSADF of several series, as a gauge of the whole market."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.arrays import Floats, Ints
from exuberance.combining import align
from exuberance.errors import InputError
from exuberance.explosive.adf import GSADF
from exuberance.explosive.design import Design
from exuberance.explosive.inference import Plan, simulate_null
from exuberance.explosive.replicas import RECIPES, Replicator
from exuberance.explosive.result import ExplosiveTest
from exuberance.explosive.running import Dating, conclude
from exuberance.explosive.sample import Lags, Sample, require_affordable
from exuberance.inputs import SeriesLike
from exuberance.parallel import Progress

_PANEL = replace(GSADF, label="Panel GSADF", sequence_label="Mean BSADF")


@dataclass(frozen=True, repr=False, eq=False)
class PanelTest(ExplosiveTest):
    """A panel GSADF test.

    Here ``frame["y"]`` is an equally weighted log index of the series, which starts at zero; the
    episodes' direction, size and refined dates are its own. ``lags`` is the most that any took.

    Attributes
    ----------
    members
        A row for each series: its ``name``, ``bars``, ``lags``, ``gsadf`` and ``last_bsadf``.
    sequences
        Each series' BSADF, as a column.
    """

    members: pd.DataFrame
    sequences: pd.DataFrame

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {"members": self.members}


def panel_gsadf(
    ys: pd.DataFrame | Mapping[str, SeriesLike],
    min_window: int | None = None,
    lags: Lags = 0,
    inference: str = "sieve-wild",
    replications: int = 999,
    seed: int = 0,
    threads: int | None = None,
    *,
    level: float = 0.05,
    min_duration: int | None = None,
    levels: bool = False,
    progress: Progress | None = None,
) -> PanelTest:
    """Test whether several series are explosive together.

    The statistic is the highest value over time of their mean BSADF. The bootstrap treats all
    series alike on each date, so it keeps their dependence; Monte Carlo cannot, and is refused.

    Parameters
    ----------
    ys
        Log prices: a table with a column for each series, or series by name, which `align` joins.
        A missing value means that the series has no bar then. A date counts if two have one.

    The other parameters are those of `gsadf`.
    """
    plan = Plan(inference, replications, seed, level, threads, progress)
    recipe, rule = RECIPES[inference], Dating(min_duration=min_duration)
    if not recipe.keeps_dependence:
        raise InputError(f"{recipe.label} would treat the series as independent. Use a bootstrap.")
    table = _table(ys)
    window = min_window or max(GSADF.default_window(len(table)), 6)
    samples = [_member(name, column, window, lags) for name, column in table.items()]
    bars = [np.flatnonzero(column.notna()) for _, column in table.items()]
    require_affordable(
        lambda kept: (
            sum(GSADF.work(min(kept, s.values.size), s.design.lags) for s in samples) * replications
        ),
        len(table),
    )
    own = [sample.sequence(threads) for sample in samples]
    (sequence,) = _mean((values[None] for values in own), bars, len(table))
    if np.isnan(sequence).all():
        raise InputError(
            f"On no date do two series each have a window of {window} bars. Choose series that "
            "overlap for longer, or a smaller min_window."
        )
    replicator = Replicator(recipe, [s.values for s in samples], [b[1:] - 1 for b in bars], window)

    def replicate(rng: np.random.Generator, count: int) -> Floats:
        paths = replicator.draw(rng, count)
        return _mean(map(Sample.replica_sequences, samples, paths), bars, len(table))

    null = simulate_null(replicate, plan, bars=len(table), work=sum(s.work for s in samples))
    logs = np.log(table.where(table > 0)) if levels else table
    index = logs.ffill().diff().where(logs.notna()).mean(axis=1).fillna(0).cumsum()
    design = Design(
        window, max(sample.design.lags for sample in samples), np.full(len(index), window)
    )
    whole = Sample(_PANEL, index, slice(0, len(index)), index.to_numpy(copy=True), design, False)
    rows = [
        (str(name), sample.values.size, sample.design.lags, np.nanmax(values), values[-1])
        for name, sample, values in zip(table, samples, own, strict=True)
    ]
    columns = [
        pd.Series(values, s.series.index, name=s.series.name)
        for s, values in zip(samples, own, strict=True)
    ]
    return PanelTest(
        **conclude(whole, sequence, null, plan, rule),
        members=pd.DataFrame(rows, columns=["name", "bars", "lags", "gsadf", "last_bsadf"]),
        sequences=pd.concat(columns, axis=1, sort=False).reindex(table.index),
    )


def _table(ys: pd.DataFrame | Mapping[str, SeriesLike]) -> pd.DataFrame:
    if not isinstance(ys, pd.DataFrame | Mapping) or len(ys.keys()) < 2:
        raise InputError("A panel needs at least two series: a table's columns, or series by name.")
    table = ys if isinstance(ys, pd.DataFrame) else align(ys)
    if not (table.index.is_unique and table.columns.is_unique):
        raise InputError("A panel's dates and names must each be unique. Drop the repeats.")
    return table.apply(inputs.as_series).dropna(how="all")


def _member(name: Any, column: pd.Series, window: int, lags: Lags) -> Sample:
    try:
        return Sample.of(GSADF, column.dropna(), window, lags, detrend=False)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _mean(sequences: Iterable[Floats], bars: list[Ints], dates: int) -> Floats:
    """Average the series' sequences date by date; NaN where fewer than two have a value."""
    total = count = np.zeros((1, dates))
    for values, positions in zip(sequences, bars, strict=True):
        spread = np.full((len(values), dates), np.nan)
        spread[:, positions] = values
        total, count = total + np.nan_to_num(spread), count + ~np.isnan(spread)
    return np.where(count > 1, total / np.maximum(count, 1), np.nan)
