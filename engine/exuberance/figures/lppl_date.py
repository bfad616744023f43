"""Charts of the LPPL fits that end on one date. Their time axis runs on past the data."""

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace
from exuberance.lppl.curve import curve

_MOST_CURVES = 60


def panels(facts: Facts, frame: pd.DataFrame, logged: bool) -> list[Panel]:
    """The fan of qualified fits, carried to their critical times; and those times' density."""
    fits = [fit for fit in facts["fits"] if fit["tc"] is not None]
    qualified = [fit for fit in fits if fit["qualified"]]
    drawn = (
        qualified[:: -(-len(qualified) // _MOST_CURVES)]
        if qualified
        else sorted(fits, key=lambda fit: fit["length"])[-1:]
    )
    # The longest windows would squeeze the part that matters, the last bars and those ahead.
    back = int(np.median([fit["length"] for fit in drawn])) if drawn else len(frame)
    ahead = max([5.0, *(1.3 * fit["tc"] for fit in qualified)])
    past = _series(frame, np.arange(float(back))[::-1], frame["y"].to_numpy()[-back:])
    traces = [base.price_line(base.shown(past, logged), logged)]
    for fit in drawn:
        trace = _carried_forward(frame, fit, min(back, fit["length"]), logged)
        traces.append(trace | {"showlegend": all(t["name"] != trace["name"] for t in traces)})
    first, now, last = base.axis_values(
        _series(frame, np.array([back, 0, -ahead]), np.zeros(3)).index
    )
    today = base.upright_line(now, color=base.THRESHOLD, width=1, dash="dash")
    fan = base.price_panel(traces, logged, xaxis={"range": [first, last]}, shapes=[today])
    if facts["critical_times"] is None:
        return [fan]
    leading = np.array([fit["tc"] for fit in qualified if fit["direction"] == facts["direction"]])
    density = _density(frame, leading, ahead, facts)
    return [
        fan,
        base.panel(density, "Density", {"showticklabels": False}, xaxis={"range": [now, last]}),
    ]


def density_of(tcs: Floats, bars_ahead: Floats) -> Floats:
    """A Gaussian kernel estimate, reflected at zero, since no critical time lies in the past."""
    width = max(0.9 * tcs.std() * tcs.size**-0.2, 0.5)
    distances = (bars_ahead[:, None] - np.r_[tcs, -tcs]) / width
    return np.asarray(
        np.exp(-(distances**2) / 2).sum(axis=1) / (tcs.size * width * np.sqrt(2 * np.pi))
    )


def _density(frame: pd.DataFrame, tcs: Floats, ahead: float, facts: Facts) -> list[Trace]:
    colour, times = base.COLOURS[facts["direction"]], facts["critical_times"]

    def over(first: float, last: float) -> pd.Series:
        bars = np.linspace(first, last, 150)
        return _series(frame, -bars, density_of(tcs, bars))

    filled = {"fill": "tozeroy", "fillcolor": base.translucent(colour, 0.35), "hoverinfo": "skip"}
    rug = {"mode": "markers", "marker": {"symbol": "line-ns-open", "size": 10, "color": colour}}
    return [
        base.line(over(0, ahead), "Critical-time density", colour),
        base.line(over(times["low"], times["high"]), "Middle 80% of the fits", colour, width=0)
        | filled,
        base.line(_series(frame, -np.sort(tcs), np.zeros(tcs.size)), "One fit", colour) | rug,
    ]


def _carried_forward(frame: pd.DataFrame, fit: Facts, bars: int, logged: bool) -> Trace:
    # Even steps in the logarithm of the distance follow the swings, which quicken towards tc.
    nearest = 0.01 * fit["tc"] if fit["qualified"] else fit["tc"]
    ages = np.geomspace(fit["tc"] + bars - 1, nearest, 200) - fit["tc"]
    accrued = _along(frame["accrued"].to_numpy(), ages, np.diff(frame["accrued"].to_numpy())[-1])
    values = base.shown(_series(frame, ages, curve(fit, ages) + accrued), logged)
    if not fit["qualified"]:
        return base.line(values, "Longest fit, which fails the filter", base.STATISTIC, dash="dot")
    name, colour = f"{base.ARROWS[fit['direction']]} Qualified fits", base.COLOURS[fit["direction"]]
    trace = base.line(values, name, base.translucent(colour, 0.55), width=1.2)
    return trace | {"legendgroup": name, "hoverinfo": "skip"}


def _series(frame: pd.DataFrame, ages: Floats, values: Floats) -> pd.Series:
    """Index ``values`` by the time of each age, or by bars from the last if there are no times."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return pd.Series(values, -ages)
    micros = frame.index.as_unit("us").asi8.astype(float)
    times = _along(micros, ages, (micros[-1] - micros[0]) / (micros.size - 1))
    return pd.Series(values, pd.to_datetime(times.astype(np.int64), unit="us"))


def _along(by_bar: Floats, ages: Floats, step_ahead: float) -> Floats:
    inside = np.interp(ages, np.arange(by_bar.size), by_bar[::-1])
    return np.asarray(inside + np.maximum(-ages, 0) * step_ahead)
