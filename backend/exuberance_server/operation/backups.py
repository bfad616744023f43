"""Making a backup while everything runs, and putting one back."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import psycopg
from sqlalchemy import URL, Connection, Table, delete, exists, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from exuberance import __version__
from exuberance_server import migrating
from exuberance_server.database import Database, describe, opening, url_of
from exuberance_server.errors import ConflictError, NotFoundError, RefusalError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.tables import ACTIVE, Job, WorkerPresence
from exuberance_server.operation import archive, copying
from exuberance_server.operation.archive import DamagedBackupError, Manifest
from exuberance_server.outages import first_line, outage
from exuberance_server.settings import Settings

# What a start leaves behind, and so no reason to refuse a restore.
_TRACES = {"events", "job_tallies", "login_attempts", "milestones", "venue_paces", "workers"}


def back_up(settings: Settings, file: Path, overwrite: bool = False) -> Manifest:
    """Write one state of the database, in the format that it has. Nothing is migrated."""
    if file.exists() and not (overwrite and file.is_file()):
        raise ConflictError(f"{file} exists. Choose another name, or pass --overwrite.")
    with closing(Database(url_of(settings))) as database:
        place, created_at = describe(database.url), datetime.now(UTC)
        if database.is_sqlite and not Path(place).is_file():
            raise NotFoundError(f"There is no database at {place}.")
        if database.is_sqlite and file.exists() and file.samefile(place):
            raise ConflictError(f"{file} is the database itself. Choose another name.")
        with opening(database):
            if database.format() is None:
                raise NotFoundError(f"The database at {place} holds nothing of Exuberance.")
        with (
            _explained(f"Cannot write {file}"),
            TemporaryDirectory(prefix=".backup-", dir=file.parent) as folder,
        ):
            data = Path(folder) / archive.DATA
            _snapshot(database, data)
            found, rows = _contents(data)
            manifest = Manifest(format=found, version=__version__, created_at=created_at, rows=rows)
            archive.pack(data, manifest, file)
    return manifest


def restore(settings: Settings, file: Path, overwrite: bool = False) -> Manifest:
    """Make the database hold what the backup does, in one transaction."""
    with _explained(f"Cannot restore {file}"), TemporaryDirectory() as folder:
        data = Path(folder) / archive.DATA
        manifest = archive.unpack(file, data)
        _verify(file, data, manifest)
        with closing(_sqlite(data)) as staged, closing(Database(url_of(settings))) as database:
            _make_current(staged)
            with opening(database):
                database.format()
            with staged.engine.connect() as source, database.upgraded() as target:
                tables = copying.tables_of(source)
                _clear(database, target, tables, overwrite)
                copying.copy(source, target, tables)
    return manifest


def _snapshot(database: Database, data: Path) -> None:
    if database.is_sqlite:
        migrating.snapshot(Path(str(database.url.database)), data)
        return
    with database.read() as session, closing(_sqlite(data)) as copy, copy.engine.begin() as target:
        source = session.connection()
        migrating.upgrade(target, str(migrating.format_of(source)))
        copying.copy(source, target, copying.tables_of(target))


def _contents(data: Path) -> tuple[str, dict[str, int]]:
    with closing(_sqlite(data)) as database, database.engine.connect() as connection:
        tables = copying.tables_of(connection)
        return str(migrating.format_of(connection)), copying.counts(connection, tables)


def _verify(file: Path, data: Path, manifest: Manifest) -> None:
    try:
        contents = _contents(data)
    except DBAPIError as error:
        if outage(error):
            raise
        raise DamagedBackupError(file, first_line(error)) from error
    if contents != (manifest.format, manifest.rows):
        raise DamagedBackupError(file, "its tables differ from its manifest")


def _make_current(staged: Database) -> None:
    """Upgrade the unpacked copy, and release its jobs from workers and queues that are gone."""
    with staged.write() as session:
        migrating.upgrade(session.connection())
        session.execute(delete(WorkerPresence))
        for job_id in session.scalars(select(Job.id).where(Job.state.in_(ACTIVE))).all():
            ledger.requeue(session, Job.id == job_id, workflow_id=uuid4().hex)


def _clear(database: Database, target: Connection, tables: list[Table], overwrite: bool) -> None:
    place = describe(database.url)
    with Session(target, info={"clock": database.clock}) as session:
        if ledger.live_workers(session):
            raise ConflictError(f"A worker is using {place}. Stop every server and worker first.")
    names = ", ".join(map(target.dialect.identifier_preparer.format_table, tables))
    if not database.is_sqlite:
        target.execute(text(f"LOCK TABLE {names} IN EXCLUSIVE MODE"))
    held = (table for table in tables if table.name not in _TRACES)
    if not overwrite and any(target.scalar(select(exists(table))) for table in held):
        raise ConflictError(
            f"The database at {place} holds data. Restore into an empty one, or pass --overwrite "
            "to replace all of it."
        )
    if database.is_sqlite:
        for table in reversed(tables):
            target.execute(delete(table))
    else:
        target.execute(text(f"TRUNCATE {names}"))


def _sqlite(path: Path) -> Database:
    return Database(URL.create("sqlite", database=str(path)))


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, OSError, psycopg.Error, sqlite3.Error) as error:
        cause = outage(error) or getattr(error, "strerror", None) or first_line(error)
        raise RefusalError(f"{failure}: {cause}. Nothing was changed.") from error
