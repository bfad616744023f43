"""Telling stored yields from prices. A file does not say which it holds."""

import json
import re
from collections.abc import Sequence

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from exuberance_server.analyses.tables import Analysis
from exuberance_server.series.tables import Series

_PARAMETERS = ("required_return", "risk_free")
# Words for interest rates, and their codes at FRED and Yahoo.
_NAMED_SO = re.compile(
    r"(?<![a-z0-9])(yields?|t.?bills?|risk.?free|interest.rates?|libor|euribor|sofr|sonia|effr"
    r"|fed.?funds|dff|dgs\d+(mo)?|dtb\d+(wk|yr)?|\^(irx|fvx|tnx|tyx))(?![a-z0-9])",
    re.IGNORECASE,
)


def without_yields(session: Session, candidates: Sequence[Series]) -> list[Series]:
    """Leave out the files that are named or described as yields, used as such, or not positive."""
    naming = or_(*(Analysis.options.contains(f'"{name}":') for name in _PARAMETERS))
    chosen = [json.loads(text) for text in session.scalars(select(Analysis.options).where(naming))]
    used = {options.get(name) for options in chosen for name in _PARAMETERS}
    return [
        series
        for series in candidates
        if series.source != "file"
        or not (
            series.name in used
            or _NAMED_SO.search(f"{series.name} {series.description}")
            or (series.last_price or 0) <= 0
        )
    ]
