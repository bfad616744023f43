"""Moving many bars, trades or verdicts between the database and data frames.

These frames have a ``time`` column of microseconds; `indexed` turns one into the engine's form.
"""

import io
from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.csv import WriteOptions, write_csv
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from exuberance_server.moments import from_micros
from exuberance_server.series.tables import TimedRow

Table: TypeAlias = type[TimedRow]
Span: TypeAlias = tuple[int | None, int | None]
"""The first and last time wanted, both included; None leaves that side open."""

EVERYTHING: Span = (None, None)
BAR_COLUMNS = ("open", "high", "low", "close", "volume")
TRADE_COLUMNS = ("price", "size")

_BATCH = 20_000
_ROWS_A_STATEMENT = 50


def overlap(one: Span, other: Span) -> Span:
    starts, ends = (
        [time for time in side if time is not None] for side in zip(one, other, strict=True)
    )
    return max(starts, default=None), min(ends, default=None)


def within(table: Table, series_id: int, span: Span) -> list[ColumnElement[bool]]:
    conditions = [table.series_id == series_id]
    if span[0] is not None:
        conditions.append(table.time >= span[0])
    if span[1] is not None:
        conditions.append(table.time <= span[1])
    return conditions


def during(start: Any, end: Any, span: Span) -> list[Any]:
    """Return the conditions for a row that lasts from one time to another to touch ``span``."""
    return [
        *([] if span[0] is None else [end >= from_micros(span[0])]),
        *([] if span[1] is None else [start <= from_micros(span[1])]),
    ]


def count(session: Session, table: Table, series_id: int, span: Span) -> int:
    return session.scalar(select(func.count()).where(*within(table, series_id, span))) or 0


def time_at(session: Session, table: Table, series_id: int, span: Span, offset: int) -> int | None:
    """Return the time of the row that has so many before it in ``span``, if there is one."""
    query = select(table.time).where(*within(table, series_id, span)).order_by(table.time)
    return session.scalar(query.offset(offset).limit(1))


def span_of(frame: pd.DataFrame) -> tuple[int, int]:
    return int(frame["time"].min()), int(frame["time"].max())


def fetch(
    session: Session,
    table: Table,
    series_id: int,
    columns: Sequence[str],
    span: Span = EVERYTHING,
    *,
    limit: int | None = None,
    offset: int = 0,
    newest: bool = False,
    where: ColumnElement[bool] | None = None,
) -> pd.DataFrame:
    """Return rows oldest first. ``limit`` and ``offset`` count from the ``newest`` end if asked."""
    names = ["time", *columns]
    order = [key.desc() if newest else key for key in _key(table)]
    query = select(*(table.__table__.c[name] for name in names)).order_by(*order)
    query = query.where(*within(table, series_id, span)).limit(limit).offset(offset or None)
    query = query if where is None else query.where(where)
    types = [(column.name, column.type.python_type) for column in query.selected_columns]
    record = np.dtype([(name, kind if kind in (int, float) else object) for name, kind in types])
    with session.connection().execute(query) as result:
        # Straight from the driver, a batch at a time: row objects would take most of the time.
        fetched = iter(lambda: result.cursor.fetchmany(_BATCH), [])
        way = -1 if newest else 1
        batches = [np.array(batch, record)[::way] for batch in chain([[]], fetched)][::way]
    joined = {name: np.concatenate([batch[name] for batch in batches]) for name in names}
    frame = pd.DataFrame(joined, copy=False)
    others = {name: kind for name, kind in types if kind not in (int, float)}
    return frame.astype(others) if others else frame


def insert(
    session: Session, table: Table, series_id: int, frame: pd.DataFrame, *, replace: bool = False
) -> int:
    """Insert rows and return how many were written. A stored row stays, unless ``replace``."""
    connection = session.connection()
    quote = connection.dialect.identifier_preparer.quote
    keys = ["series_id", *(key.name for key in _key(table))]
    updates = [f"{quote(name)} = excluded.{quote(name)}" for name in frame if name not in keys]
    slots = ["?" if connection.dialect.paramstyle == "qmark" else "%s"] * (frame.shape[1] + 1)
    statement = (
        f"INSERT INTO {table.__tablename__} (series_id, {', '.join(map(quote, frame))}) "
        f"VALUES ({', '.join(slots)}) ON CONFLICT ({', '.join(map(quote, keys))}) "
        + (f"DO UPDATE SET {', '.join(updates)}" if replace else "DO NOTHING")
    )
    written = 0
    for first in range(0, len(frame), _BATCH):
        batch = frame.iloc[first : first + _BATCH]
        columns = [batch[name].to_numpy(object, na_value=None).tolist() for name in batch]
        values = [(series_id, *row) for row in zip(*columns, strict=True)]
        written += connection.exec_driver_sql(statement, values).rowcount
    return written


def append(
    session: Session, table_name: str, series_id: int, frame: pd.DataFrame, on_conflict: str = ""
) -> None:
    """Insert rows the fastest way there is. Only ``on_conflict`` lets a key be stored already."""
    connection = session.connection()
    target = f"{table_name} (series_id, {', '.join(frame)})"
    is_sqlite = connection.dialect.name == "sqlite"
    if not (is_sqlite or on_conflict):
        keyed, text = frame.assign(series_id=series_id)[["series_id", *frame]], io.BytesIO()
        table = pa.Table.from_pandas(keyed, preserve_index=False, nthreads=1)
        write_csv(table, text, WriteOptions(include_header=False))
        with (
            closing(connection.connection.cursor()) as cursor,
            cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy,
        ):
            copy.write(text.getbuffer())
        return
    row = f"({series_id}, {', '.join(['?' if is_sqlite else '%s'] * frame.shape[1])})"
    for first in range(0, len(frame), _BATCH):
        batch = frame.iloc[first : first + _BATCH]
        cells = np.column_stack([batch[name].to_numpy(object, na_value=None) for name in batch])
        # Many rows to a statement halve the time.
        whole = len(cells) - len(cells) % _ROWS_A_STATEMENT
        for part, size in ((cells[:whole], _ROWS_A_STATEMENT), (cells[whole:], 1)):
            if len(part):
                connection.exec_driver_sql(
                    f"INSERT INTO {target} VALUES {', '.join([row] * size)} {on_conflict}",
                    list(map(tuple, part.reshape(len(part) // size, -1).tolist())),
                )


def indexed(frame: pd.DataFrame) -> pd.DataFrame:
    times = pd.DatetimeIndex(frame["time"].to_numpy().astype("datetime64[us]"), tz="UTC")
    columns = {name: column.array for name, column in frame.items() if name != "time"}
    return pd.DataFrame(columns, times.rename("time"))


def unindexed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(drop=True).assign(time=frame.index.as_unit("us").asi8)


def _key(table: Table) -> list[ColumnElement[int]]:
    return [column for column in table.__table__.primary_key if column.name != "series_id"]
