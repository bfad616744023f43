"""Charts of the semiparametric GARCH model."""

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel


def panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """Conditional volatility drawn over its long-run level, and then divided by it."""
    traces = [
        base.line(frame["conditional"], f"Conditional ({facts['preferred']})", base.STATISTIC),
        base.line(frame["long_run"], "Long-run", base.COLOURS["rise"], dash="dash", width=2),
    ]
    title = f"Volatility a {'year' if facts['bars_per_year'] else 'bar'}"
    axis = {} if facts["levels"] else {"tickformat": ",.3~p", "hoverformat": ",.3~p"}
    ratio = frame["conditional"] / frame["long_run"]
    ends = ratio.dropna().iloc[[0, -1]] if ratio.notna().any() else ratio
    ratios = [
        base.line(ends / ends, "At the long-run level", base.THRESHOLD, dash="dot"),
        base.line(ratio, "Conditional over long-run", base.PRICE),
    ]
    return [base.panel(traces, title, axis), base.panel(ratios, "Ratio", {"hoverformat": ".2f"})]
