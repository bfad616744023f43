"""Charts of the stochastic-volatility models."""

import html
from collections.abc import Sequence

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel, Trace

_PERCENT = {"tickformat": ".3~%", "hoverformat": ".3~%"}
_FORECAST = base.COLOURS["rise"]
_HISTORY_OF_FAN = 40
_FANS = (("q05", "q95", "Forecast, 90%"), ("q25", "q75", "Forecast, 50%"))
_RIVALS = (*base.COLOURS.values(), base.STATISTIC, base.PRICE)


def panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """Returns and volatility, each with its forecast; then the coefficients, if they drift."""
    found = _history(frame, facts["forecast"])
    if facts["model"].startswith("TVP"):
        found += [
            base.panel(path(frame, "mu", "Intercept"), "Intercept, mu", _PERCENT),
            base.panel(path(frame, "alpha", "Autocorrelation"), "Autocorrelation, alpha"),
        ]
    return found


def forecast_panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """The fan charts, close up."""
    return _history(frame.iloc[-_HISTORY_OF_FAN:], facts["forecast"])


def _history(frame: pd.DataFrame, forecast: Sequence[Facts]) -> list[Panel]:
    returns = [base.line(frame["y"], "Return", base.PRICE, width=1), *_fan(forecast, "return")]
    volatility = [*path(frame, "volatility", "Volatility"), *_fan(forecast, "volatility")]
    return [
        base.panel(returns, "Return", _PERCENT),
        base.panel(volatility, "Volatility a bar", _PERCENT | {"rangemode": "tozero"}),
    ]


def path(frame: pd.DataFrame, column: str, name: str) -> list[Trace]:
    """Return a posterior mean in its band."""
    # The band's two edges make one trace.
    edges = (
        base.thinned(frame[f"{column}_{end}"].dropna(), base.MAX_POINTS // 2)
        for end in ("low", "high")
    )
    low, high = (base.line(edge, "95% band", base.STATISTIC) for edge in edges)
    return [_area(low, high, base.STATISTIC), base.line(frame[column], name, base.STATISTIC)]


def _area(low: Trace, high: Trace, colour: str) -> Trace:
    return low | {
        "x": low["x"] + high["x"][::-1],
        "y": low["y"] + high["y"][::-1],
        "fill": "toself",
        "fillcolor": base.translucent(colour),
        "line": {"width": 0},
        "hoverinfo": "skip",
    }


def _fan(forecast: Sequence[Facts], subject: str) -> list[Trace]:
    if not forecast:
        return []
    table = pd.DataFrame(forecast)
    times = {"x": [base.on_axis(row["time"]) for row in forecast]}

    def curve(quantile: str, name: str) -> Trace:
        return base.line(table[f"{subject}_{quantile}"], name, _FORECAST, dash="dot") | times

    areas = [_area(curve(low, name), curve(high, name), _FORECAST) for low, high, name in _FANS]
    return [*areas, curve("q50", "Forecast, median")]


def rho_panel(facts: Facts) -> Panel:
    """The posterior of rho, for a model with leverage. The x axis is rho, not time."""
    return _densities([_density(facts["rho_density"], "Posterior", base.STATISTIC, "solid")])


def period_panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """Returns and volatility over both periods, with a line between them."""
    split = base.on_axis(facts["periods"][1]["start"])
    found = _history(frame, [])
    for part in found:
        part["layout"]["shapes"] = [_upright(split)]
    return found


def period_rho_panel(facts: Facts) -> Panel:
    """The posterior of rho in each period. The x axis is rho, not time."""
    styles = ((base.COLOURS["rise"], "solid"), (base.COLOURS["fall"], "dash"))
    both = zip(facts["periods"], facts["rho_densities"], styles, strict=True)
    return _densities([_density(found, _span(period), *style) for period, found, style in both])


def _span(period: Facts) -> str:
    ends = [str(period[end]) for end in ("start", "end")]
    start, end = (text[:10] if text.endswith("Z") else text for text in ends)
    return html.escape(f"{period['period'].capitalize()} period, {start} to {end}", quote=False)


def _density(found: Facts, name: str, colour: str, dash: str) -> Trace:
    curve = base.line(pd.Series(found["density"], found["rho"]), name, colour, dash=dash)
    return curve | {"fill": "tozeroy", "fillcolor": base.translucent(colour, 0.12)}


def _densities(traces: list[Trace]) -> Panel:
    title = {"text": "← adverse news · rho · risk premium →"}
    xaxis = {"type": "linear", "range": [-1, 1], "title": title}
    axis = {"hoverformat": ".2f", "rangemode": "tozero"}
    return base.panel(traces, "Posterior density of rho", axis, xaxis=xaxis, shapes=[_upright(0)])


def _upright(x: object) -> Trace:
    return base.upright_line(x, color=base.THRESHOLD, dash="dot", width=1.5)


def evaluation_panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """The returns, and each model's running lead over the zero forecast. The best four show."""
    zero, *models = facts["settings"]["models"]
    leads = frame[models].sub(frame[zero], axis=0).cumsum()
    traces = []
    for rank, name in enumerate(leads.iloc[-1].sort_values(ascending=False).index):
        dash = ("solid", "dash", "dot", "dashdot")[(rank + rank // 4) % 4]
        trace = base.line(leads[name], name, _RIVALS[rank % 4], dash=dash)
        traces.append(trace | ({} if rank < len(_RIVALS) else {"visible": "legendonly"}))
    return [
        base.panel([base.line(frame["y"], "Return", base.PRICE, width=1)], "Return", _PERCENT),
        base.panel(traces, "Log likelihood lead over zero", {"hoverformat": ".1f"}),
    ]
