"""Charts of herding."""

import pandas as pd

from exuberance.figures import base
from exuberance.figures.base import Facts, Panel
from exuberance.figures.sv import path


def panels(facts: Facts, frame: pd.DataFrame) -> list[Panel]:
    """Gamma 2 in its band, against zero and its constant estimate; then what it is fitted to."""
    ends, constant = frame.index[[0, -1]], facts["constant"][-1]["estimate"]
    gamma = [
        *path(frame, "gamma_2", "Gamma 2"),
        base.line(pd.Series(constant, ends), "Held constant", base.THRESHOLD, dash="dot"),
        base.line(pd.Series(0.0, ends), "Herding below zero", base.COLOURS["rise"], dash="dash"),
    ]
    moves = [
        base.line(frame["market"].abs(), "Size of the market's move", base.PRICE, width=1),
        base.line(frame["csad"], "CSAD", base.COLOURS["fall"], width=1),
    ]
    percent = {"tickformat": ".3~%", "hoverformat": ".3~%"}
    return [
        base.panel(gamma, "Gamma 2", {"hoverformat": ".3~g"}),
        base.panel(moves, "A bar", percent),
    ]
