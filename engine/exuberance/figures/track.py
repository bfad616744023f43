"""Charts of a track record: the large falls, and under them each detector's signals."""

import html

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel


def panels(facts: Facts, frame: pd.DataFrame, logged: bool) -> list[Panel]:
    bands = base.shading(
        [
            {"start": row["peak"], "end": row["trough"], "direction": "fall"}
            for row in facts["falls"]
        ]
    )
    bands = [band | {"name": "Large fall", "label": {}} for band in bands]
    prices = base.price_line(base.shown(frame["y"], logged), logged)
    return [base.price_panel([prices], logged, shapes=bands), _signals(facts, frame, bands)]


def _signals(facts: Facts, frame: pd.DataFrame, bands: list[dict[str, object]]) -> Panel:
    """A line for each detector over the bars that it judged, and its signals on it."""
    labels = {row["detector"]: html.escape(row["label"]) for row in facts["detectors"]}
    traces = []
    for row, (name, label) in enumerate(labels.items()):
        height = pd.Series(float(-row), frame.index).where(frame[name].notna())
        judged = base.line(height, "Judged", base.THRESHOLD, width=0.5)
        traces.append(judged | {"hoverinfo": "skip", "showlegend": False})
        for direction, sign in (("rise", 1), ("fall", -1)):
            points = height[(frame[name] == sign).to_numpy()] + 0.15 * sign
            marks = base.marks(points, f"{direction.capitalize()} signal", direction, 7)
            hover = f"{label}: {direction}<extra></extra>".replace("%{", "% {")
            first = not any(trace["name"] == marks["name"] for trace in traces)
            if len(points):
                traces.append(marks | {"hovertemplate": hover, "showlegend": first})
    ticks = {
        "tickvals": [-row for row in range(len(labels))],
        "ticktext": ["<br>".join(label.rsplit(" ", 1)) for label in labels.values()],
        "showgrid": False,
    }
    return base.panel(traces, "", ticks, shapes=[band | {"showlegend": False} for band in bands])
