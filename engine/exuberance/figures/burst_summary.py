"""Charts of many bursts, and of a fund's returns against them. Each has an x axis of its own."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_PERCENT = {"tickformat": ".2~%", "hoverformat": ".2%", "zeroline": True}
_HATCHING = {"rise": "", "fall": "/"}


def panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    return [counts(facts), calendar(frame), before_and_after(frame), shapes(facts)]


def counts(facts: Facts) -> Panel:
    traces = []
    for direction in base.COLOURS:
        rows = [r for r in facts["counts"] if r["direction"] == direction and r["type"] != "all"]
        kinds = [row["type"].capitalize() for row in rows]
        traces.append(_bars(direction, kinds, [row["count"] for row in rows]))
    return _panel(traces, "Bursts", "Type", {"rangemode": "tozero"}, {"type": "category"})


def calendar(frame: pd.DataFrame) -> Panel:
    """Each burst at its day and its time of day."""
    traces = []
    for direction in base.COLOURS:
        peaks = frame.index[frame["direction"] == direction]
        hours = (peaks - peaks.normalize()) / pd.Timedelta(hours=1)
        traces.append(_points(direction, base.axis_values(peaks.normalize()), hours, peaks))
    axis = {"range": [-0.5, 24.5], "dtick": 6, "hoverformat": ".1f"}
    return _panel(traces, "Hour of the day, UTC", "Day", axis, {"type": "date"})


def before_and_after(frame: pd.DataFrame) -> Panel:
    """Each burst's return up to its peak against that from it. A reversal has opposite signs."""
    traces = []
    for direction in base.COLOURS:
        for minutes, filling in ((5, "-open"), (30, "")):
            pairs = frame.loc[
                frame["direction"] == direction, [f"before_{minutes}", f"after_{minutes}"]
            ]
            pairs = pairs.dropna()
            before, after = pairs.to_numpy().T.tolist()
            trace = _points(direction, before, after, pairs.index, filling)
            traces.append(trace | {"name": f"{direction.capitalize()}, {minutes} minutes"})
    return _panel(traces, "Log return after the peak", "Log return before it", _PERCENT, _PERCENT)


def shapes(facts: Facts) -> Panel:
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"{base.ARROWS[direction]} {label}",
            "x": [row["minute"] for row in facts["shapes"]],
            "y": [row[f"{direction}_{kind}"] for row in facts["shapes"]],
            "line": {"color": colour, "width": 2, "dash": dash},
        }
        for direction, colour in base.COLOURS.items()
        for kind, label, dash in (
            ("flash", "Flash move", "solid"),
            ("gradual", "Gradual jump", "dash"),
        )
        if facts["shapes"][0][f"{direction}_{kind}"] is not None
    ]
    return _panel(traces, "Mean log price, from the peak", "Minutes from the peak", _PERCENT, {})


def regression_panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """The estimates for bursts with their intervals; the fit; and the monthly counts."""
    rows = [row for row in facts["coefficients"] if row["role"] == "bursts"]
    estimates = {
        "type": "scatter",
        "mode": "markers",
        "name": "Estimate and 95% interval",
        "x": [row["term"].replace("_", ", ").capitalize() for row in rows],
        "y": [row["estimate"] for row in rows],
        "error_y": {"array": [row["high"] - row["estimate"] for row in rows], "thickness": 1.5},
        "marker": {"color": base.STATISTIC, "size": 9},
    }
    lines = [
        base.line(frame["return"], "Return", base.PRICE),
        base.line(frame["fitted"], "Fitted", base.STATISTIC, dash="dash"),
    ]
    months = base.axis_values(frame.index)
    bars = [
        _bars(direction, months, columns.sum(axis=1).tolist())
        for direction in base.COLOURS
        if not (columns := frame.filter(like=direction)).empty
    ]
    from_zero, dates = {"zeroline": True, "rangemode": "tozero"}, {"type": "date"}
    return [
        _panel([estimates], "Return for one more burst", "", from_zero, {"type": "category"}),
        _panel(lines, "Monthly return", "", from_zero, dates),
        _panel(bars, "Bursts", "", from_zero, dates),
    ]


def column(parts: Sequence[Panel], title: str) -> "Figure":
    """Return ``parts`` one above the other, each with its own axes and legend."""
    from plotly.subplots import make_subplots  # Slow to import, and only notebooks draw.

    figure = make_subplots(len(parts), vertical_spacing=0.3 / len(parts))
    for row, part in enumerate(parts, start=1):
        legend = f"legend{row}" if row > 1 else "legend"
        for trace in part["data"]:
            figure.add_trace(trace | {"legend": legend}, row, 1)
        figure.update_xaxes(part["layout"]["xaxis"], row=row)
        figure.update_yaxes(part["layout"]["yaxis"], row=row)
        top = figure.get_subplot(row, 1).yaxis.domain[1]
        figure.update_layout({legend: {"y": top, "yanchor": "top"}})
    heading = {"text": html.escape(title, quote=False)}
    return figure.update_layout(
        title=heading, template="plotly_white", height=120 + 320 * len(parts)
    )


def _panel(traces: list[Trace], y_title: str, x_title: str, y_axis: Facts, x_axis: Facts) -> Panel:
    xaxis = {"title": {"text": x_title}, **x_axis}
    return base.panel(traces, y_title, y_axis, xaxis=xaxis, hovermode="closest")


def _bars(direction: str, x: list[Any], y: list[Any]) -> Trace:
    marker = {"color": base.COLOURS[direction], "pattern": {"shape": _HATCHING[direction]}}
    name = f"{base.ARROWS[direction]} {direction.capitalize()}"
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": marker}


def _points(direction: str, x: Any, y: Any, peaks: pd.DatetimeIndex, filling: str = "") -> Trace:
    symbol = base.SYMBOLS[direction] + filling
    return {
        "type": "scatter",
        "mode": "markers",
        "name": direction.capitalize(),
        "x": list(x),
        "y": list(map(float, y)),
        "text": peaks.strftime("%Y-%m-%d %H:%M UTC").tolist(),
        "marker": {"symbol": symbol, "size": 9, "color": base.COLOURS[direction]},
    }
