"""What the routes share: finding, counting and paging rows."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

from fastapi import Path, Request
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from exuberance_server.database import Base
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.web.tables import LARGEST_INTEGER, Paging

RowId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]
_Row = TypeVar("_Row", bound=Base)


def get(session: Session, table: type[_Row], row_id: int, *, lock: bool = False) -> _Row:
    row = session.get(table, row_id, with_for_update={"key_share": True} if lock else None)
    if row is None:
        raise NotFoundError(f"There is no {table.__name__.lower()} {row_id}.")
    return row


def count(session: Session, query: Select[Any]) -> int:
    return session.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0


def page(session: Session, query: Select[_Row], paging: Paging) -> tuple[Sequence[_Row], int]:
    shown = query.slice(paging.window.start, paging.window.stop)
    return session.scalars(shown).all(), count(session, query)


def require_room(session: Session, table: type[Base], most: int) -> None:
    if count(session, select(table)) >= most:
        raise ConflictError(f"There may be at most {most} {table.__name__.lower()}s. Remove some.")


def origin(request: Request) -> str:
    return str(request.base_url).rstrip("/")
