"""Copying every table between two databases of one format, a few rows at a time.

The tables are read from the databases themselves, so a backup has whatever its format has. Values
travel as the drivers give them, and JSON as its text.
"""

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

from sqlalchemy import (
    JSON,
    Connection,
    LargeBinary,
    MetaData,
    Table,
    Text,
    cast,
    func,
    select,
    text,
)

_BATCH, _BATCH_OF_DOCUMENTS = 10_000, 4


def tables_of(connection: Connection) -> list[Table]:
    """Return the tables, each after those that it refers to."""
    metadata = MetaData()
    metadata.reflect(connection, only=lambda name, _: name != "alembic_version")
    return metadata.sorted_tables


def counts(connection: Connection, tables: Iterable[Table]) -> dict[str, int]:
    rows = select(func.count())
    return {table.name: connection.scalar(rows.select_from(table)) or 0 for table in tables}


def copy(source: Connection, target: Connection, tables: Sequence[Table]) -> None:
    """Fill the target's empty tables, and carry on its ids from where the source's stand."""
    for table in tables:
        columns = [cast(one, Text) if isinstance(one.type, JSON) else one for one in table.columns]
        large = any(isinstance(one.type, JSON | LargeBinary) for one in table.columns)
        batches = {"yield_per": _BATCH_OF_DOCUMENTS if large else _BATCH}
        with source.execute(select(*columns), execution_options=batches) as rows:
            _insert(target, table, map(tuple, rows))
        # The ids of deleted rows count too: a new series must not inherit a deleted one's trades.
        if last := _last_id(source, table):
            _reserve_ids(target, table, last)


def _insert(target: Connection, table: Table, rows: Iterable[tuple[Any, ...]]) -> None:
    quote = target.dialect.identifier_preparer.quote
    into = f"{quote(table.name)} ({', '.join(quote(column.name) for column in table.columns)})"
    with closing(target.connection.cursor()) as cursor:
        if target.dialect.name == "sqlite":
            slots = ", ".join("?" * len(table.columns))
            cursor.executemany(f"INSERT INTO {into} VALUES ({slots})", rows)  # type: ignore[arg-type]
            return
        with cursor.copy(f"COPY {into} FROM STDIN") as copying:
            for row in rows:
                copying.write_row(row)


def _last_id(connection: Connection, table: Table) -> int:
    if (column := table.autoincrement_column) is None:
        return 0
    if connection.dialect.name == "sqlite":
        query = text("SELECT seq FROM sqlite_sequence WHERE name = :table")
    else:
        query = text("SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, :column))")
    issued = connection.scalar(query, {"table": table.name, "column": column.name})
    return max(issued or 0, connection.scalar(select(func.max(column))) or 0)


def _reserve_ids(connection: Connection, table: Table, last: int) -> None:
    """Only ever raise a sequence, since Postgres does not undo that with the transaction."""
    column = table.primary_key.columns[0].name
    values = {"table": table.name, "column": column, "last": max(last, _last_id(connection, table))}
    if connection.dialect.name == "sqlite":
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), values)
    else:
        setting = "SELECT setval(pg_get_serial_sequence(:table, :column), :last)"
        connection.execute(text(setting), values)
