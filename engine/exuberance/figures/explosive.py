"""Charts of the explosive-root tests."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace

_STYLES = (
    ("#2f9e44", "solid"),
    (base.COLOURS["rise"], "dash"),
    (base.COLOURS["fall"], "dot"),
    ("#c2559c", "dashdot"),
    (base.THRESHOLD, "longdash"),
)


def price_with_episodes(prices: pd.Series, episodes: Sequence[Facts], logged: bool) -> Panel:
    traces = [base.price_line(prices, logged)]
    return base.price_panel(traces, logged, shapes=base.shading(episodes))


def sequence(facts: Facts, frame: pd.DataFrame) -> Panel:
    """The statistic against each bar's critical value."""
    name, critical = facts["sequence_name"], f"{1 - facts['level']:.0%} critical value"
    if facts["dating"] == "pwy":
        critical = "Log-log critical value"
    traces = [
        base.line(frame["threshold"], critical, base.THRESHOLD, dash="dot"),
        base.line(frame["statistic"], name, base.STATISTIC),
    ]
    return base.panel(traces, name, {"hoverformat": ".2f"}, shapes=base.shading(facts["episodes"]))


def inferences(facts: Facts, frame: pd.DataFrame) -> Panel:
    """The statistic against the critical values of each kind of inference."""
    traces = [
        base.line(
            frame[row["inference"]], row["label"].partition(" (")[0], colour, width=1, dash=dash
        )
        for row, (colour, dash) in zip(facts["inferences"], cycle(_STYLES))
    ]
    traces.append(base.line(frame["statistic"], facts["sequence_name"], base.STATISTIC))
    return base.panel(traces, facts["sequence_name"], {"hoverformat": ".2f"})


def monitor(facts: Facts, frame: pd.DataFrame) -> Panel:
    """The monitor's statistic against its threshold, with a mark on each bar that signalled."""
    traces = [
        base.line(frame["threshold"], "Threshold", base.THRESHOLD, dash="dot"),
        base.line(frame["statistic"], "BSADF, as known then", base.STATISTIC),
        *signal_marks(frame["signal"], frame["statistic"]),
    ]
    return base.panel(traces, "Monitor", {"hoverformat": ".2f"})


def signal_marks(signals: pd.Series, heights: pd.Series) -> list[Trace]:
    """Return markers at the ``heights`` of the bars that signalled."""
    marked = {"rise": signals.index[signals > 0], "fall": signals.index[signals < 0]}
    points = {way: heights[heights.index.isin(bars)] for way, bars in marked.items()}
    return [base.marks(at, f"Monitor: {way}", way, size=7) for way, at in points.items() if len(at)]
