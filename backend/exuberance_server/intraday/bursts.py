"""Stored bursts, one at a time and in tables."""

from typing import Any

import pandas as pd
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.bursts.events import PENDING, Aftermath
from exuberance_server.intraday.schemas import BurstRead
from exuberance_server.intraday.tables import Burst, BurstRange
from exuberance_server.series import rows
from exuberance_server.series.tables import Series


def query(series: Series, span: rows.Span, withdrawn: bool = False) -> Select[Any]:
    """Select the bursts that peaked in ``span``, newest first."""
    found = select(Burst).filter_by(series_id=series.id).order_by(Burst.start.desc(), Burst.id)
    found = found.where(*rows.during(Burst.time, Burst.time, span))
    return found if withdrawn else found.where(Burst.withdrawn_at.is_(None))


def describe(burst: Burst) -> BurstRead:
    own = {name: getattr(burst, name) for name in BurstRead.model_fields if hasattr(burst, name)}
    return BurstRead.model_validate(own | _details(burst))


def table(session: Session, series: Series, span: rows.Span) -> pd.DataFrame:
    """Return the bursts as the engine's summaries take them."""
    found = [
        {"time": burst.time, "direction": burst.direction} | _details(burst)
        for burst in session.scalars(query(series, span))
    ]
    return pd.DataFrame(found, columns=["time", "direction", *Aftermath._fields])


def intensities(
    session: Session, series: Series, found: pd.DataFrame, span: rows.Span
) -> pd.DataFrame:
    """Count the bursts ``found`` by month, with the share of each month that was tested."""
    ranges = rows.indexed(rows.fetch(session, BurstRange, series.id, ("tested",), span))
    return ex.monthly_intensities(found, ranges.index[ranges["tested"] > 0])


def _details(burst: Burst) -> dict[str, Any]:
    return burst.details or {"type": PENDING}
