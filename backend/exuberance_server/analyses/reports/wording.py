"""A report's values and conclusions, in words."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

STATES = {"rise": "▲ Rise", "fall": "▼ Fall", "calm": "● Calm", "unknown": "? Undecided"}

_SEES = {
    "rise": ("sees a rise", "see a rise"),
    "fall": ("sees a fall", "see a fall"),
    "calm": ("sees nothing unusual", "see nothing unusual"),
    "unknown": ("cannot say", "cannot say"),
}
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.\d+)?Z")
_HEADINGS = {"pvalue": "p-value", "r_hat": "R-hat", "ess": "ESS", "sse": "SSE", "rmse": "RMSE"}
_SYMBOLS = {"a", "b", "c1", "c2", "m", "tc"}
_LONGEST_GROUP = 20


def agreement(states: Mapping[str, str]) -> str:
    """Say which detectors agree, given each one's state at the last bar by its label."""
    if len(states) < 2:
        return ""
    groups = {state: [name for name in states if states[name] == state] for state in _SEES}
    groups = {state: names for state, names in groups.items() if names}
    if len(groups) == 1 and "unknown" not in groups:
        ((state, names),) = groups.items()
        return f"The detectors agree: {_listed(names)} {_SEES[state][1]}."
    views = "; ".join(
        f"{_listed(names)} {_SEES[state][len(names) > 1]}" for state, names in groups.items()
    )
    return (
        f"The detectors differ: {views}."
        if len(groups.keys() - {"unknown"}) > 1
        else f"{capital(views)}."
    )


def _listed(labels: Sequence[str]) -> str:
    names = [
        label if label.isupper() else f"the {label}{' test' * ('-' in label)}" for label in labels
    ]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def heading(name: str) -> str:
    return name if name in _SYMBOLS else _HEADINGS.get(name, capital(name.replace("_", " ")))


def is_short(value: Any) -> bool:
    """Whether a value fits on a line or two."""
    parts = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(parts, list):
        return value is not None
    return 0 < len(parts) <= _LONGEST_GROUP and not any(
        isinstance(part, dict | list) for part in parts
    )


def cell(value: Any) -> str:
    match value:
        case None:
            return "\N{EN DASH}"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S}"
        case dict():
            given = ((name, part) for name, part in value.items() if part is not None)
            return ", ".join(f"{name.replace('_', ' ')}: {cell(part)}" for name, part in given)
        case list():
            return ", ".join(map(cell, value))
        case str() if time := _TIME.fullmatch(value):
            # Vendors stamp a day's bar with its start or with its end.
            return time[1] if time[2] in ("00:00:00", "23:59:59") else " ".join(time.groups())
        case _:
            return str(value)
