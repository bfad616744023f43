"""Charts of the drift-burst test."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace


def panels(facts: Facts, frame: pd.DataFrame, logged: bool) -> list[Panel]:
    prices = base.shown(frame["y"], logged)
    traces = [base.price_line(prices, logged), *flags(facts["events"], prices)]
    return [base.price_panel(traces, logged), statistic(facts, frame)]


def flags(events: Sequence[Facts], heights: pd.Series) -> list[Trace]:
    """Return markers for the bursts, each at the last value of ``heights`` up to its peak."""
    traces = []
    for direction in ("rise", "fall"):
        times = pd.DatetimeIndex(
            [e["time"] for e in events if e["direction"] == direction], tz="UTC"
        )
        rows = heights.index.searchsorted(times, side="right") - 1
        if (rows >= 0).any():
            points = pd.Series(heights.to_numpy()[rows[rows >= 0]], times[rows >= 0])
            traces.append(base.marks(points, f"Drift burst, {direction}", direction, size=11))
    return traces


def statistic(facts: Facts, frame: pd.DataFrame) -> Panel:
    """The statistic between its critical values. Untested stretches are marked, not left calm."""
    values = frame["statistic"]
    silent = np.diff(frame.index.as_unit("us").asi8) > facts["settings"]["bandwidth"] * 1e6
    breaks = pd.Series(np.nan, frame.index[:-1][silent] + pd.Timedelta(seconds=1))
    untested = pd.Series(0.0, frame.index[values.isna()])
    traces = [
        base.line(pd.concat([values, breaks]).sort_index(), "t-statistic", base.STATISTIC, width=1),
        base.line(untested, "Not tested: warming up or too few trades", base.THRESHOLD)
        | {
            "mode": "markers",
            "marker": {"symbol": "line-ns-open", "size": 5, "color": base.THRESHOLD},
            "hoverinfo": "name",
        },
        *flags(facts["events"], values),
    ]
    if "untempered" in frame:
        plain = pd.concat([frame["untempered"], breaks]).sort_index()
        traces.insert(0, base.line(plain, "Untempered t", base.PRICE, width=1, dash="dot"))
    critical = facts["critical_value"]
    span = "an hour" if facts.get("horizon") == "hour" else "a day"
    shapes = [
        base.level_line(sign * critical, color=base.THRESHOLD, dash="dot", width=1.5)
        | {"name": f"Critical value, {100 * facts['level']:g}% {span}", "showlegend": sign > 0}
        for sign in ((1, -1) if critical is not None else ())
    ]
    return base.panel(traces, "Drift-burst t", {"hoverformat": ".2f"}, shapes=shapes)
