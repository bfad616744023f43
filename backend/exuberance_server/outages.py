"""Telling a database that is away, locked or full from a fault in the program."""

import errno
import sqlite3

from sqlalchemy.exc import TimeoutError as PoolTimeoutError

_FULL = "the disk is full"
_SQLITE = {
    sqlite3.SQLITE_BUSY: "another process has kept it locked",
    sqlite3.SQLITE_CANTOPEN: "its file cannot be opened",
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: "the disk is full or failing",
    sqlite3.SQLITE_READONLY: "its file is read-only",
}
# Postgres' classes: connection, deadlock, resources, shutdown, input and output; and a standby.
_POSTGRES = ("08", "40", "53", "57", "58", "25006")


def outage(error: BaseException | None) -> str | None:
    """Return why the database cannot be used, if that is the error and waiting may mend it."""
    if isinstance(error, PoolTimeoutError):
        return "all connections to it are busy"
    error = getattr(error, "orig", error)
    if isinstance(error, sqlite3.Error):
        return _SQLITE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    if type(error).__module__.startswith("psycopg"):
        if (state := getattr(error, "sqlstate", None)) is None:
            lost = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
            return f"Postgres cannot be reached ({first_line(error)})" if lost else None
        if state.startswith(_POSTGRES):
            return _FULL if state == "53100" else first_line(error)
    return None


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def first_line(error: BaseException | None) -> str:
    """Return a driver's own words. Later lines may quote the values of a statement."""
    return (str(getattr(error, "orig", error)).splitlines() or [""])[0]
