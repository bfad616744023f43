"""Importing what was read from a file."""

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance.files import Reading
from exuberance_server.errors import ConflictError
from exuberance_server.moments import SECOND, from_micros
from exuberance_server.series import catalog, rows, storage
from exuberance_server.series.schemas import ImportReport
from exuberance_server.series.tables import Bar, Series


def import_reading(session: Session, name: str, reading: Reading, overwrite: bool) -> ImportReport:
    """Store a file's rows under ``name``, creating the series if need be. It is all or nothing."""
    series = catalog.find(session, name, lock=True) or catalog.create(session, name, "file")
    if series.source != "file":
        raise ConflictError(
            f"{name!r} takes its prices from a {series.source}, and two sources are never mixed. "
            "Import the file under another name."
        )
    change = fill(session, series, reading, overwrite)
    return ImportReport(
        series=series.name,
        kind=reading.kind,
        rows=len(reading.frame),
        added=change.added,
        replaced=change.replaced,
        first_time=reading.frame.index[0].floor("us").to_pydatetime(),
        last_time=reading.frame.index[-1].floor("us").to_pydatetime(),
        revision=series.revision,
        notes=list(reading.notes),
    )


def fill(session: Session, series: Series, reading: Reading, overwrite: bool) -> storage.Change:
    if series.kind not in (None, reading.kind):
        raise ConflictError(
            f"{series.name!r} holds {series.kind}, and the file holds {reading.kind}. "
            "Import it under another name."
        )
    series.kind = reading.kind
    frame = rows.unindexed(reading.frame)
    if reading.kind == "trades":
        return storage.store_trades(session, series, frame, overwrite)
    if not frame["time"].is_unique:
        raise InputError("Some bars are less than a microsecond apart. Import the file as trades.")
    _require_same_rhythm(session, series, frame["time"])
    change = storage.store_bars(session, series, frame, overwrite)
    recent = rows.fetch(session, Bar, series.id, (), limit=1000, newest=True)
    series.interval = _interval(recent["time"])
    return change


def _interval(times: pd.Series) -> int | None:
    """The usual seconds between bars; the lower quartile is not misled by weekends and holes."""
    if len(times) < 2:
        return None
    return max(round(np.quantile(np.diff(times), 0.25, method="lower") / SECOND), 1)


def _require_same_rhythm(session: Session, series: Series, times: pd.Series) -> None:
    """Refuse bars of another size, and bars that would fall between the stored ones."""
    if series.interval is None:
        return
    interval = _interval(times) or series.interval
    # A few bars may be a weekend or a hole apart, so they show only a far finer size for certain.
    finest = 0.75 if series.rows >= 5 else 0.2
    coarsest = 1.33 if len(times) >= 5 else np.inf
    if not finest < interval / series.interval < coarsest:
        raise ConflictError(
            f"{series.name!r} has bars {_spoken(series.interval)} apart, and the file's are "
            f"{_spoken(interval)} apart. Import it under another name."
        )
    near = int(0.6 * min(interval, series.interval) * SECOND)
    span = (int(times.iloc[0]) - near, int(times.iloc[-1]) + near)
    stored = rows.fetch(session, Bar, series.id, (), span)["time"].to_numpy()
    new = times.to_numpy()[~times.isin(stored)]
    crowded = np.searchsorted(stored, new + near) > np.searchsorted(stored, new - near)
    if crowded.any():
        raise ConflictError(
            f"The bar at {from_micros(int(new[crowded][0])):%Y-%m-%d %H:%M:%S} UTC falls between "
            f"the stored bars of {series.name!r}. Check the file's timezone, or import it under "
            "another name."
        )


def _spoken(seconds: int) -> str:
    units = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
    unit, size = next(unit for unit in units if seconds >= unit[1])
    return f"{seconds / size:.3g} {unit}"
