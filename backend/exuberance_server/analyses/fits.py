"""Keeping a series' LPPL fits: megabytes that are seldom rewritten, and the bars since."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from exuberance import FitBank
from exuberance_server.analyses.tables import Analysis, LaterFits, StoredFits
from exuberance_server.database import add_unless_present

MOST_LATER_BARS = 64


class Shelf:
    """The fits under one key, as a transaction saw them."""

    def __init__(self, session: Session, series_id: int | None, key: str | None) -> None:
        self._key: dict[str, Any] = {"series_id": series_id, "key": key}
        self._first = session.scalar(select(StoredFits.bank).filter_by(**self._key))
        later = session.scalar(
            select(LaterFits).filter_by(**self._key).execution_options(populate_existing=True)
        )
        self._since = 0 if later is None else later.since
        self._later = None if later is None else later.bank
        self._stamp = None if later is None else later.stamp

    def bank(self) -> FitBank | None:
        return None if self._first is None else FitBank.load(self._first, self._later)

    def storing(self, earlier: FitBank | None, bank: FitBank) -> Callable[[Session], None]:
        """Pack ``bank``, which grew from this shelf's, and return what stores it."""
        shared = 0 if earlier is None else earlier.bars_shared_with(bank.y)
        if shared == bank.y.size:
            return lambda _: None
        since = min(shared, self._since or shared)
        if bank.scales.growing or bank.y.size - since > MOST_LATER_BARS:
            since = 0
        packed = bank.save(since)

        def store(session: Session) -> None:
            if not self._lock(session):
                # Another job has meanwhile stored other fits, perhaps these and later ones.
                current = Shelf(session, **self._key).bank()
                if current is None or current.bars_shared_with(bank.y) < bank.y.size:
                    self._write(session, bank.save() if since else packed, 0, bank.y.size)
            else:
                self._write(session, packed, since, bank.y.size)

        return store

    def _lock(self, session: Session) -> bool:
        """Make other writers wait, and say whether the fits are still those that were read."""
        stamp = select(LaterFits.stamp).filter_by(**self._key).with_for_update()
        if (found := session.scalar(stamp)) is not None:
            return bool(found == self._stamp)
        added = add_unless_present(session, LaterFits(**self._key, since=0, stamp=""))
        session.scalar(stamp)
        there = session.scalar(select(StoredFits.key).filter_by(**self._key))
        return added and self._stamp is None and (there is None) == (self._first is None)

    def _write(self, session: Session, packed: bytes, since: int, bars: int) -> None:
        if not since:
            session.execute(delete(StoredFits).filter_by(**self._key))
            session.add(StoredFits(**self._key, bank=packed))
        later = {"since": since or bars, "bank": packed if since else None, "stamp": uuid4().hex}
        session.execute(update(LaterFits).filter_by(**self._key).values(later))


def prune(session: Session) -> None:
    """Forget the fits that no result rests on."""
    for table in (LaterFits, StoredFits):
        users = select(Analysis.id).filter_by(series_id=table.series_id, fits_key=table.key)
        session.execute(delete(table).where(~users.exists()))
