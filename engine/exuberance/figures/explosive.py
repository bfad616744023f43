"""Charts of the explosive-root tests."""

from collections.abc import Sequence

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel


def price_with_episodes(prices: pd.Series, episodes: Sequence[Facts], logged: bool) -> Panel:
    traces = [base.price_line(prices, logged)]
    return base.price_panel(traces, logged, shapes=base.shading(episodes))


def sequence(facts: Facts, frame: pd.DataFrame) -> Panel:
    """The statistic against each bar's critical value."""
    name = "BSADF" if facts["test"] == "GSADF" else "Forward ADF"
    critical = f"{1 - facts['level']:.0%} critical value"
    traces = [
        base.line(frame["threshold"], critical, base.THRESHOLD, dash="dot"),
        base.line(frame["statistic"], name, base.STATISTIC),
    ]
    return base.panel(traces, name, {"hoverformat": ".2f"}, shapes=base.shading(facts["episodes"]))
