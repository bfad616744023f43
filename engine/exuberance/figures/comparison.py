"""Charts of several series together."""

import html
from collections.abc import Sequence
from itertools import cycle

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Panel

# Orange and blue mean a rise and a fall elsewhere, so they come last.
_COLOURS = ("#7b61d6", "#1f9d74", "#c2559c", "#a8850a", "#66788f", "#12a0b8", "#d9590b", "#1c7ed6")
_DASHES = ("solid", "6px,2px", "2px,2px", "8px,2px,2px,2px")


def panels(frames: Sequence[tuple[str, pd.DataFrame]]) -> list[Panel]:
    """The ``rebased`` prices with their ``signal``; then ``statistic`` less ``threshold``."""
    prices, margins = [], []
    for place, ((name, frame), colour, dash) in enumerate(
        zip(frames, cycle(_COLOURS), cycle(_DASHES))
    ):
        # Plotly reads tags and entities in a name.
        label, group = html.escape(name, quote=False), {"legendgroup": str(place)}
        prices.append(base.line(frame["rebased"], label, colour, dash=dash) | group)
        for direction, sign in (("rise", 1), ("fall", -1)):
            if len(points := frame["rebased"][frame["signal"] == sign]):
                marks = base.marks(points, label, direction, size=8)
                marks["marker"]["color"] = colour
                prices.append(marks | group | {"showlegend": False, "hoverinfo": "skip"})
        margin = frame["statistic"] - frame["threshold"]
        margins.append(base.line(margin, label, colour, dash=dash, width=1.2))
    threshold = base.level_line(0, color=base.COLOURS["rise"], width=1.5)
    threshold |= {"name": "Threshold", "showlegend": True}
    return [
        base.panel(prices, "Rebased to 100 (log scale)", {"type": "log", "hoverformat": ",.1f"}),
        base.panel(margins, "BSADF less threshold", {"hoverformat": ".2f"}, shapes=[threshold]),
    ]
