"""The format of a database: finding it out, and bringing it up to date.

A format is named by its last migration, such as ``0001``.
"""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, inspect, text

from exuberance_server.assets import asset_folder

logger = logging.getLogger(__name__)

_LOCK = 0x45585542
"""The key of a Postgres advisory lock. Any number would do, if every release uses the same."""
_FORMAT = "SELECT version_num FROM alembic_version"


class NewerFormatError(Exception):
    pass


@cache
def formats() -> tuple[str, ...]:
    """Return every format that this release can read, its own first."""
    scripts = ScriptDirectory.from_config(_config())
    return tuple(script.revision for script in scripts.walk_revisions())


def format_of(connection: Connection) -> str | None:
    """Return None for a database without tables."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return next(map(str, connection.scalars(text(_FORMAT)).all()), None)


def format_of_file(path: Path) -> str | None:
    """Read a SQLite file's format, if that can be done at once, and leave the file as it is."""
    # Even a read-only connection makes a log. Where there is none, the file alone is the truth.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as connection,
    ):
        return next((str(row[0]) for row in connection.execute(_FORMAT)), None)
    return None


def require_known(found: str | None) -> None:
    if found is not None and found not in formats():
        raise NewerFormatError


def upgrade(connection: Connection, target: str = "head") -> None:
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, target)


@contextmanager
def upgraded(writer: Engine) -> Iterator[Connection]:
    """Open a transaction that begins with the migrations. Processes that do so take turns."""
    copy = None
    try:
        with writer.begin() as connection:
            is_sqlite = connection.dialect.name == "sqlite"
            if not is_sqlite:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _LOCK})
            require_known(found := format_of(connection))
            if found not in (None, formats()[0]):
                logger.info("Upgrading the database from format %s to %s", found, formats()[0])
                copy = _copy_aside(Path(str(writer.url.database))) if is_sqlite else None
            upgrade(connection)
            yield connection
    except Exception:
        # The database is as it was, and a start that is tried again must not fill the disk.
        if copy is not None:
            copy.unlink()
        raise
    if copy is not None:
        logger.info("The database as it was is kept in %s", copy)


def snapshot(source: Path, target: Path) -> None:
    """Copy one state of a SQLite database, in use or not, to a new file for its owner alone."""
    target.touch(0o600, exist_ok=False)
    with closing(sqlite3.connect(source)) as connection:
        connection.execute("VACUUM INTO ?", [str(target)])


def publish_file(partial: Path, final: Path) -> None:
    """Give a file its name only once all of it is on the disk."""
    with partial.open("r+b") as written:
        os.fsync(written.fileno())
    partial.replace(final)


def _copy_aside(path: Path) -> Path:
    partial = path.with_suffix(".partial")
    copy = path.with_suffix(f".before-{datetime.now(UTC):%Y%m%d-%H%M%S}.sqlite")
    partial.unlink(missing_ok=True)
    try:
        snapshot(path, partial)
        publish_file(partial, copy)
    except (sqlite3.Error, OSError) as error:
        partial.unlink(missing_ok=True)
        raise OSError(
            f"it must be copied aside before an upgrade, which failed: {error}"
        ) from error
    return copy


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(asset_folder("migrations")).replace("%", "%%"))
    return config
