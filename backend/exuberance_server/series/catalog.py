"""Creating, finding and naming series."""

import unicodedata
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance_server.database import add_unless_present, now
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.events.publishing import publish
from exuberance_server.series.tables import Series

MAX_NAME_LENGTH = 80

_NAMED = select(Series).where(Series.name == bindparam("name"))


def find(session: Session, name: str, *, lock: bool = False) -> Series | None:
    """Return the series of this name. With ``lock``, other writers wait for this transaction."""
    if _has_control_characters(name):
        return None
    query = _NAMED.with_for_update(key_share=True) if lock else _NAMED
    return session.scalar(query, {"name": name})


def get(session: Session, name: str, *, lock: bool = False) -> Series:
    series = find(session, name, lock=lock)
    if series is None:
        raise NotFoundError(f"There is no series named {name!r}.")
    return series


def create(session: Session, name: str, source: str, **fields: Any) -> Series:
    series = Series(name=checked_name(name), source=source, created_at=now(session), **fields)
    if not add_unless_present(session, series):
        raise _taken(name)
    publish(session, "series", series.name)
    return series


def rename(session: Session, series: Series, name: str) -> None:
    if find(session, checked_name(name)) not in (None, series):
        raise _taken(name)
    series.name = name


def checked_name(name: str) -> str:
    """Any text will do that can stand as one segment of an address."""
    if not name.strip(" .") or name != name.strip() or len(name) > MAX_NAME_LENGTH:
        raise InputError(
            f"A name needs 1 to {MAX_NAME_LENGTH} characters, not only dots, and no space at "
            "either end."
        )
    if "/" in name or "\\" in name or _has_control_characters(name):
        raise InputError(
            "A name cannot hold a slash, a backslash or a control character. Write BTC-USD for "
            "BTC/USD."
        )
    return name


def _has_control_characters(name: str) -> bool:
    return any(unicodedata.category(character) in ("Cc", "Cs") for character in name)


def _taken(name: str) -> ConflictError:
    return ConflictError(f"A series named {name!r} exists already. Choose another name.")
