"""Charts of LPPL fits and confidence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace
from exuberance.lppl.curve import curve

_FITS_DRAWN = 8


def panels(facts: Facts, frame: pd.DataFrame, logged: bool) -> list[Panel]:
    """The fits behind the strongest signals and at the last bar; then the confidence."""
    strongest = sorted(facts["signals"], key=lambda signal: -signal["confidence"])
    fits = [signal["fit"] for signal in strongest[:_FITS_DRAWN]]
    if facts["latest_fit"] is not None and facts["latest_fit"] not in fits:
        fits.append(facts["latest_fit"])
    return [price_with_fits(frame["y"], fits, logged), confidence(facts, frame)]


def price_with_fits(y: pd.Series, fits: Sequence[Facts], logged: bool) -> Panel:
    traces = [base.price_line(base.shown(y, logged), logged)]
    for fit in fits:
        trace = _fit_line(y.index, fit, logged)
        traces.append(trace | {"showlegend": all(t["name"] != trace["name"] for t in traces)})
    return base.price_panel(traces, logged)


def confidence(facts: Facts, frame: pd.DataFrame) -> Panel:
    """Rising fits above the axis and falling ones below, over what bubble-free series score."""
    band = {"fill": "tozeroy", "fillcolor": base.translucent(base.THRESHOLD), "legendgroup": "band"}
    chance = f"Bubble-free series, {1 - facts['level']:.0%} of dates"
    threshold = frame["threshold"].dropna()
    traces = [
        base.line(threshold, chance, base.THRESHOLD, width=0) | band,
        base.line(-threshold, chance, base.THRESHOLD, width=0)
        | band
        | {"showlegend": False, "hoverinfo": "skip"},
        base.line(frame["positive"], "▲ Windows fitting a rise", base.COLOURS["rise"], width=1),
        base.line(-frame["negative"], "▼ Windows fitting a fall", base.COLOURS["fall"], width=1),
    ]
    return base.panel(traces, "LPPL confidence", {"tickformat": ".0%", "hoverformat": ".0%"})


def _fit_line(index: pd.Index, fit: Facts, logged: bool) -> Trace:
    labels = index if isinstance(index, pd.DatetimeIndex) else index.astype(str)
    if isinstance(labels, pd.DatetimeIndex):
        ends = pd.to_datetime(labels, utc=True).as_unit("us") == pd.Timestamp(fit["end"])
    else:
        ends = labels == str(fit["end"])
    # The index may be a part of the one that was fitted, and lack some or all of the window.
    covered = index[: np.flatnonzero(ends).max(initial=-1) + 1][-fit["length"] :]
    fitted = base.shown(pd.Series(curve(fit)[fit["length"] - len(covered) :], covered), logged)
    if not fit["qualified"]:
        return base.line(fitted, "Fit that fails the filter", base.STATISTIC, width=2, dash="dot")
    name = f"{base.ARROWS[fit['direction']]} Fit of a {fit['direction']}"
    return base.line(fitted, name, base.COLOURS[fit["direction"]], width=2.5) | {
        "legendgroup": name
    }
