"""Keeping a series' LPPL fits: megabytes that are seldom rewritten, and the bars since."""

from collections.abc import Callable, Sequence
from typing import Any
from uuid import uuid4

import pandas as pd
from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session

from exuberance import FitBank, LPPLConfidence, LPPLFilter
from exuberance.lppl.tail import Tail
from exuberance_server.analyses.tables import Analysis, LaterFits, StoredFits
from exuberance_server.database import add_unless_present

MOST_LATER_BARS = 64

_ITS: dict[str, Any] = {name: bindparam(name) for name in ("series_id", "key")}
_LATER = select(LaterFits.since, LaterFits.bank, LaterFits.stamp).filter_by(**_ITS)
_STAMP = select(LaterFits.stamp).filter_by(**_ITS).with_for_update()


class Shelf:
    """The fits under one key, as a transaction saw them."""

    def __init__(self, session: Session, series_id: int | None, key: str | None) -> None:
        self._key: dict[str, Any] = {"series_id": series_id, "key": key}
        row: Sequence[Any] = session.execute(_LATER, self._key).first() or (0, None, None)
        self._since, self._later, self._stamp = row

    def tail(self, series: pd.DataFrame, chosen: LPPLFilter) -> Tail | None:
        """Return the later fits, if they are enough to go on to ``series``."""
        if self._later is None or len(series) - self._since > MOST_LATER_BARS:
            return None
        tail = Tail.load(self._later)
        return tail if tail is not None and tail.leads_to(series, chosen) else None

    def bank(self, session: Session) -> FitBank | None:
        """Return all the fits. ``session`` must see what the shelf's did."""
        first = session.scalar(select(StoredFits.bank).filter_by(**self._key))
        return None if first is None else FitBank.load(first, self._later)

    def storing(self, earlier: FitBank | None, result: LPPLConfidence) -> Callable[[Session], None]:
        """Pack a result's fits, which grew from this shelf's, and return what stores them."""
        bank, bars = result.bank, result.bank.y.size
        shared = 0 if earlier is None else earlier.bars_shared_with(bank.y)
        if shared == bars:
            return lambda _: None
        since = min(shared, self._since or shared)
        afresh = not since or bank.scales.growing or bars - since > MOST_LATER_BARS
        first, since = (bank.save(), bars) if afresh else (None, since)
        later = Tail.save(result, since)

        def store(session: Session) -> None:
            if self._lock(session, earlier is not None):
                self._write(session, first, since, later)
                return
            # Another job has meanwhile stored other fits, perhaps these and later ones.
            current = Shelf(session, **self._key).bank(session)
            common = 0 if current is None else current.bars_shared_with(bank.y)
            if bank.since <= common < bars:
                whole = bank.after(current) if current and bank.since else bank
                self._write(session, whole.save(), bars, Tail.save(result, bars))

        return store

    def _lock(self, session: Session, had_fits: bool) -> bool:
        """Make other writers wait, and say whether the fits are still those that were read."""
        if (found := session.scalar(_STAMP, self._key)) is not None:
            return bool(found == self._stamp)
        added = add_unless_present(session, LaterFits(**self._key, since=0, stamp=""))
        session.scalar(_STAMP, self._key)
        there = session.scalar(select(StoredFits.key).filter_by(**self._key))
        return added and self._stamp is None and (there is not None) == had_fits

    def _write(self, session: Session, first: bytes | None, since: int, later: bytes) -> None:
        if first is not None:
            session.execute(delete(StoredFits).filter_by(**self._key))
            session.add(StoredFits(**self._key, bank=first))
        row = {"since": since, "bank": later, "stamp": uuid4().hex}
        session.connection().execute(update(LaterFits).filter_by(**self._key).values(row))


def prune(session: Session) -> None:
    """Forget the fits that no result rests on."""
    for table in (LaterFits, StoredFits):
        users = select(Analysis.id).filter_by(series_id=table.series_id, fits_key=table.key)
        session.execute(delete(table).where(~users.exists()))
