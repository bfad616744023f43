"""Many bursts at a glance (Kolokolov 2023, Table 2 and Figures 4 and 5)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from exuberance.bursts.events import FLASH, GRADUAL, RETURN_MINUTES, SHAPE_MINUTES, TYPES
from exuberance.errors import InputError
from exuberance.figures import burst_summary as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

DIRECTIONS = ("rise", "fall")
RETURNS = [f"{side}_{minutes}" for minutes in RETURN_MINUTES for side in ("before", "after")]


@dataclass(frozen=True, repr=False, eq=False)
class BurstSummary(Result):
    """Counts, timing, returns and shapes of bursts.

    Attributes
    ----------
    frame
        A row for each burst, at its peak: ``direction``, ``type`` and the returns around it.
    counts
        For each ``type``, and for ``"all"``, by ``direction``: the ``count``, and the mean of each
        return with its standard deviation (``before_5``, ``before_5_sd`` and so on).
    hours
        The rises and falls that peaked in each ``hour`` of the day, UTC.
    shapes
        The mean log price at each ``minute`` from the peak, less that at the peak, in columns such
        as ``fall_flash`` and ``rise_gradual``. It is over the bursts whose whole shape is known.
    """

    frame: pd.DataFrame
    counts: pd.DataFrame
    hours: pd.DataFrame
    shapes: pd.DataFrame

    @property
    def verdict(self) -> Verdict:
        if self.frame.empty:
            return Verdict("unknown", "No drift bursts to summarise", "")
        rises, falls = ((self.frame["direction"] == side).sum() for side in DIRECTIONS)
        flashes, jumps = ((self.frame["type"] == kind).sum() for kind in (FLASH, GRADUAL))
        headline = (
            f"{counted(len(self.frame), 'drift burst')}: "
            f"{counted(rises, 'rise')} and {counted(falls, 'fall')}"
        )
        detail = f"{counted(flashes, FLASH)} with a reversal, {counted(jumps, GRADUAL)} without"
        others = len(self.frame) - flashes - jumps
        rest = f"; {others:,} pending or untested." if others else "."
        return Verdict("unknown", headline, detail + rest)

    def _facts(self) -> dict[str, Any]:
        return {
            "bursts": len(self.frame),
            "counts": self.counts,
            "hours": self.hours,
            "shapes": self.shapes,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        """Return the charts: counts by type, day by hour, before against after, and shapes."""
        return figures.panels(self.facts(), self.frame)

    def plot(self, logged: bool = False) -> "Figure":
        return figures.column(self.panels(), self.verdict.headline)


def summarize_bursts(events: pd.DataFrame) -> BurstSummary:
    """Summarise bursts, such as ``drift_bursts(y, describe=True).events``.

    Parameters
    ----------
    events
        A row for each burst, with its ``time``, ``direction`` and ``type``, the returns
        ``before_5`` to ``after_30``, and if known its ``shape``.
    """
    frame = by_peak(events, "type", *RETURNS)
    returns = frame[RETURNS].astype(float)
    groups = [
        (kind, side, (frame["direction"] == side) & ((frame["type"] == kind) | (kind == "all")))
        for kind in ("all", *TYPES)
        for side in DIRECTIONS
    ]
    counts = [
        {"type": kind, "direction": side, "count": int(chosen.sum())} | _moments(returns[chosen])
        for kind, side, chosen in groups
        if chosen.any() or kind in ("all", FLASH, GRADUAL)
    ]
    hours = {
        side: np.bincount(frame.index.hour[frame["direction"] == side], minlength=24)
        for side in DIRECTIONS
    }
    paths = frame.get("shape", pd.Series(None, frame.index, object))
    shapes = {
        column_name(side, kind): _mean_shape(paths[chosen])
        for kind, side, chosen in groups
        if kind in (FLASH, GRADUAL)
    }
    return BurstSummary(
        frame=frame[["direction", "type", *RETURNS]].astype(returns.dtypes),
        counts=pd.DataFrame(counts),
        hours=pd.DataFrame({"hour": range(24), **hours}),
        shapes=pd.DataFrame({"minute": SHAPE_MINUTES, **shapes}),
    )


def column_name(direction: str, kind: str) -> str:
    return f"{direction}_{kind.split()[0]}"


def by_peak(events: pd.DataFrame, *needed: str) -> pd.DataFrame:
    """Check a table of bursts, and return it in order on the UTC times of their peaks."""
    if not isinstance(events, pd.DataFrame):
        raise InputError("The bursts must be a table, such as the events of drift_bursts().")
    if missing := [name for name in ("time", "direction", *needed) if name not in events]:
        raise InputError(
            f"The bursts have no column {missing[0]!r}. Pass drift_bursts(y, describe=True).events."
        )
    for name, allowed in (("direction", DIRECTIONS), ("type", TYPES)):
        if name in events and not (known := events[name].isin(allowed)).all():
            stray = events[name][~known].iloc[0]
            raise InputError(
                f"A burst's {name} must be one of {', '.join(allowed)}, not {stray!r}."
            )
    peaks = pd.to_datetime(events["time"], utc=True, errors="coerce", format="ISO8601")
    if len(events) and (events["time"].dtype.kind in "iuf" or peaks.isna().any()):
        raise InputError("Each burst's time must be a timestamp.")
    return events.drop(columns="time").set_axis(pd.DatetimeIndex(peaks)).sort_index(kind="stable")


def _moments(returns: pd.DataFrame) -> dict[str, float]:
    means, spreads = returns.mean(), returns.std()
    return {
        name + suffix: float(values[name])
        for name in RETURNS
        for suffix, values in (("", means), ("_sd", spreads))
    }


def _mean_shape(paths: pd.Series) -> np.ndarray:
    known = [path for path in paths if np.shape(path) == (len(SHAPE_MINUTES),)]
    table = pd.DataFrame(known, columns=SHAPE_MINUTES, dtype=float)
    return np.asarray(table.dropna().mean())
