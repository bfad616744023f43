"""Charts of LPPL fits and confidence over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace
from exuberance.lppl.curve import curve

_HEAT_COLUMNS = 500


def panels(
    facts: Facts, frame: pd.DataFrame, logged: bool, scale: str | None = None
) -> list[Panel]:
    fits = price_with_fits(frame, facts["strongest_fits"], logged)
    return [fits, confidence(facts, frame, scale), heat_map(facts, frame)]


def price_with_fits(frame: pd.DataFrame, fits: Sequence[Facts], logged: bool) -> Panel:
    traces = [base.price_line(base.shown(frame["y"], logged), logged)]
    for fit in fits:
        trace = _fit_line(frame, fit, logged)
        traces.append(trace | {"showlegend": all(t["name"] != trace["name"] for t in traces)})
    return base.price_panel(traces, logged)


def confidence(facts: Facts, frame: pd.DataFrame, scale: str | None = None) -> Panel:
    """Rising fits above the axis and falling ones below, over what bubble-free series score."""
    prefix = f"{scale}_" if f"{scale}_positive" in frame else ""
    rising, falling, threshold = (
        frame[prefix + name].dropna() for name in ("positive", "negative", "threshold")
    )
    band = {
        "fill": "tozeroy",
        "fillcolor": base.translucent(base.THRESHOLD, 0.3),
        "legendgroup": "band",
    }
    chance = f"Bubble-free series, {1 - facts['level']:.0%} of dates"
    traces = [
        base.line(threshold, chance, base.THRESHOLD, width=0) | band,
        base.line(-threshold, chance, base.THRESHOLD, width=0)
        | band
        | {"showlegend": False, "hoverinfo": "skip"},
        base.line(rising, "▲ Windows fitting a rise", base.COLOURS["rise"], width=1),
        base.line(-falling, "▼ Windows fitting a fall", base.COLOURS["fall"], width=1),
    ]
    title = f"Confidence, {scale} scale" if prefix else "LPPL confidence"
    return base.panel(traces, title, {"tickformat": ".0%", "hoverformat": ".0%"})


def heat_map(facts: Facts, frame: pd.DataFrame) -> Panel:
    """Which windows qualify on which dates. A column of several dates shows any that does."""
    lengths = np.array(facts["windows"])
    marks = (
        frame["pattern"].to_numpy().astype(f"S{lengths.size}").view("S1").reshape(-1, lengths.size)
    )
    firsts = np.arange(0, len(frame), max(-(-len(frame) // _HEAT_COLUMNS), 1))
    rises, falls = (np.add.reduceat(marks == mark, firsts, dtype=int) for mark in (b"+", b"-"))
    cells = np.where(rises >= falls, np.sign(rises), -1)[:, lengths.argsort()].T
    empty = base.translucent(base.THRESHOLD, 0.08)
    middles = (firsts + np.r_[firsts[1:], len(frame)][: firsts.size] - 1) // 2
    trace = {
        "type": "heatmap",
        "name": "Qualified fits",
        "x": base.axis_values(frame.index[middles]),
        "y": np.sort(lengths).tolist(),
        "z": cells.tolist(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, base.COLOURS["fall"]], [0.5, empty], [1, base.COLOURS["rise"]]],
        "showscale": False,
        "hovertemplate": "%{x}, %{y} bars: %{z} (1 a rise, -1 a fall)<extra></extra>",
    }
    return base.panel([trace], "Window, in bars", {"type": "log"}, hovermode="closest")


def _fit_line(frame: pd.DataFrame, fit: Facts, logged: bool) -> Trace:
    index = frame.index
    if isinstance(index, pd.DatetimeIndex):
        ends = pd.to_datetime(index, utc=True).as_unit("us") == pd.Timestamp(fit["end"]).floor("us")
    else:
        ends = index.astype(str) == str(fit["end"])
    # The frame may be a part of the one that was fitted, and lack some or all of the window.
    accrued = (
        frame["accrued"].iloc[: np.flatnonzero(ends).max(initial=-1) + 1].iloc[-fit["length"] :]
    )
    fitted = base.shown(accrued + curve(fit)[fit["length"] - len(accrued) :], logged)
    if not fit["qualified"]:
        return base.line(fitted, "Fit that fails the filter", base.STATISTIC, width=2, dash="dot")
    name = f"{base.ARROWS[fit['direction']]} Fit of a {fit['direction']}"
    return base.line(fitted, name, base.COLOURS[fit["direction"]], width=2.5) | {
        "legendgroup": name
    }
