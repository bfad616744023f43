"""Charts of simulated paths and of studies."""

from typing import Any

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel

_TRUTH = "#2f9e44"
_RATES = {
    "size": ("False alarms", base.THRESHOLD, "x"),
    "power": ("Power", base.STATISTIC, ""),
    "dating": ("Dated correctly", _TRUTH, "/"),
}


def path(facts: Facts, frame: pd.DataFrame, logged: bool = False) -> Panel:
    """The path, with a band over each true bubble."""
    logged = logged and facts["logged"]
    name = "Simulated log price" if facts["logged"] and not logged else "Simulated price"
    trace = base.line(base.shown(frame["y"], logged), name, base.PRICE)
    return base.panel([trace], name, {"type": "log"} if logged else None, shapes=_truth(facts))


def flags(facts: Facts, frame: pd.DataFrame) -> Panel:
    """A row for each detector, marked where it flags the path."""
    traces = []
    for finding in facts["findings"]:
        flagged = base.thinned(frame["y"][frame[finding["detector"]]], 1000).index
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": finding["detector"],
                "showlegend": False,
                "x": base.axis_values(flagged),
                "y": [finding["detector"]] * len(flagged),
                "marker": {"symbol": "square", "size": 7, "color": base.STATISTIC},
            }
        )
    names = [trace["name"] for trace in traces]
    axis = {"type": "category", "categoryarray": names, "range": [len(names) - 0.5, -0.5]}
    bands = [band | {"showlegend": False} for band in _truth(facts)]
    return base.panel(traces, "Flagged by", axis | {"automargin": True}, shapes=bands)


def rates(facts: Facts) -> Panel:
    """Each detector's rates, with bars of one standard error."""
    traces = []
    for column, (name, colour, pattern) in _RATES.items():
        if known := [row for row in facts["detectors"] if row[column] is not None]:
            traces.append(
                {
                    "type": "bar",
                    "name": name,
                    "x": [row["detector"] for row in known],
                    "y": [row[column] for row in known],
                    "error_y": {
                        "array": [row[f"{column}_error"] for row in known],
                        "color": base.THRESHOLD,
                    },
                    "marker": {"color": colour, "pattern": {"shape": pattern}},
                }
            )
    axis = {"tickformat": ".0%", "hoverformat": ".1%", "range": [0, 1.05]}
    return base.panel(traces, "Share of simulated paths", axis, xaxis={"type": "category"})


def _truth(facts: Facts) -> list[dict[str, Any]]:
    bands = base.shading([bubble | {"direction": "rise"} for bubble in facts["bubbles"]])
    colour = base.translucent(_TRUTH, 0.15)
    return [band | {"name": "True bubble", "fillcolor": colour, "label": {}} for band in bands]
