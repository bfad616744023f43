"""Adding bars and trades to a series, so that nothing is stored twice or changed unasked.

The caller holds the series' lock. Frames are those of `rows`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import delete, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from exuberance_server.errors import ConflictError
from exuberance_server.events.publishing import publish
from exuberance_server.moments import from_micros, to_micros
from exuberance_server.series import minutes, rows
from exuberance_server.series.rows import BAR_COLUMNS, TRADE_COLUMNS
from exuberance_server.series.tables import Bar, Series, Trade

_TIMES_A_QUERY = 2000
_REMEDY = "Nothing was imported. Import under another name, or set overwrite to replace them."


class Change(NamedTuple):
    added: int
    replaced: int = 0


def store_bars(session: Session, series: Series, bars: pd.DataFrame, overwrite: bool) -> Change:
    """Merge ``bars`` in. A column that they lack keeps its stored values."""
    if bars.empty:
        return Change(0)
    new = bars.set_index("time").reindex(columns=BAR_COLUMNS)
    stored = rows.fetch(session, Bar, series.id, BAR_COLUMNS, _span(bars)).set_index("time")
    old = stored.reindex(new.index)
    differs = (new.notna() & old.notna() & ~np.isclose(new, old, rtol=1e-12, atol=0)).any(axis=1)
    if differs.any() and not overwrite:
        first = from_micros(int(differs.idxmax()))
        raise ConflictError(
            f"The file differs from {differs.sum():,} stored bars of {series.name!r}, the first at "
            f"{first:%Y-%m-%d %H:%M} UTC. {_REMEDY}"
        )
    touched = differs | (new.notna() & old.isna()).any(axis=1)
    change = Change(added=int(old["close"].isna().sum()), replaced=int(differs.sum()))
    if touched.any():
        rows.insert(session, Bar, series.id, new.fillna(old)[touched].reset_index(), replace=True)
        _record(session, series, Bar.close, _span(bars)[0], change.added)
    return change


def store_numbered_trades(session: Session, series: Series, trades: pd.DataFrame) -> Change:
    """Add trades that carry their ``ordinal``, in any order.

    Those already stored are skipped, as are those of pruned minutes. The cost follows the number
    of trades given, not the number stored.
    """
    if trades.empty:
        return Change(0)
    times, ordinals = (trades[key].to_numpy(np.int64) for key in ("time", "ordinal"))
    order = np.lexsort((ordinals, times))
    times, ordinals = times[order], ordinals[order]
    new = np.r_[True, (np.diff(times) != 0) | (np.diff(ordinals) != 0)]
    if series.last_time is not None:
        late = np.searchsorted(times, to_micros(series.last_time), "right")
        if late:
            new[:late] &= _are_new(session, series, times[:late], ordinals[:late])
    if not new.any():
        return Change(0)
    trades = trades.iloc[order[new]]
    rows.append(session, Trade.__tablename__, series.id, trades)
    rows.append(session, Bar.__tablename__, series.id, minutes.summarise(trades), minutes.MERGE)
    _record(session, series, Trade.price, int(times[new][0]), len(trades))
    return Change(len(trades))


def _are_new(
    session: Session, series: Series, times: NDArray[np.int64], ordinals: NDArray[np.int64]
) -> NDArray[np.bool_]:
    held = minutes.held(session, series.id, times)
    # By time, not by span: one late trade may lie hours before the others.
    doubtful = np.unique(times[held > 0]).tolist()
    query = select(Trade.time, Trade.ordinal).where(Trade.series_id == series.id)
    stored: set[tuple[int, ...]] = set()
    for first in range(0, len(doubtful), _TIMES_A_QUERY):
        wanted = Trade.time.in_(doubtful[first : first + _TIMES_A_QUERY])
        stored.update(map(tuple, session.connection().execute(query.where(wanted))))
    keys = zip(times.tolist(), ordinals.tolist(), strict=True)
    return np.where(held == 0, False, [key not in stored for key in keys])


def store_trades(session: Session, series: Series, trades: pd.DataFrame, overwrite: bool) -> Change:
    """Merge in trades without ids.

    Identical rows are distinct trades, so the n-th such row matches the n-th stored one.
    """
    span, replaced = _span(trades), 0
    stored = rows.fetch(session, Trade, series.id, ("ordinal", *TRADE_COLUMNS), span)
    if not stored.empty:
        offered, held = _identities(trades), _identities(stored)
        unknown, lacking = trades[~offered.isin(held)], stored[~held.isin(offered)]
        # Two files may meet in the middle of a second; inside, each must not hold what the other
        # lacks, or they are two records of the market.
        if _reach_inside(unknown, _span(stored)) and _reach_inside(lacking, span):
            if not overwrite:
                raise ConflictError(
                    f"The file lacks {len(lacking):,} trades that {series.name!r} has stored for "
                    f"the same period, and holds {len(unknown):,} others. {_REMEDY}"
                )
            replaced = len(stored)
            session.execute(delete(Trade).where(*rows.within(Trade, series.id, span)))
            series.rows -= replaced
            whole = minutes.around(span)
            session.execute(delete(Bar).where(*rows.within(Bar, series.id, whole)))
            left = rows.fetch(session, Trade, series.id, TRADE_COLUMNS, whole)
            if len(left):
                rows.append(session, Bar.__tablename__, series.id, minutes.summarise(left))
        else:
            trades = unknown
    ordinals = trades.groupby("time").cumcount()
    if not stored.empty and not replaced:
        ordinals += _first_free_ordinals(trades, stored)
    added = store_numbered_trades(session, series, trades.assign(ordinal=ordinals)).added
    return Change(max(added - replaced, 0), replaced)


def _first_free_ordinals(trades: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    """Number new trades after the stored ones of their time, or before if their file ends there."""
    taken = stored.groupby("time")["ordinal"].agg(["min", "max"]).reindex(trades["time"])
    after = taken["max"].fillna(-1).to_numpy() + 1
    before = taken["min"].fillna(0).to_numpy() - trades.groupby("time")["time"].transform("size")
    earlier_file = (trades["time"] == stored["time"].iloc[0]) & (
        trades["time"] > trades["time"].min()
    )
    return before.where(earlier_file, after).astype("int64")


def _identities(trades: pd.DataFrame) -> pd.MultiIndex:
    keys = trades[["time", *TRADE_COLUMNS]].fillna(-1.0)
    return pd.MultiIndex.from_frame(keys.assign(repeat=keys.groupby(list(keys)).cumcount()))


def _reach_inside(trades: pd.DataFrame, span: tuple[int, int]) -> bool:
    return bool(trades["time"].between(*span, inclusive="neither").any())


def _span(frame: pd.DataFrame) -> tuple[int, int]:
    return int(frame["time"].min()), int(frame["time"].max())


def _record(
    session: Session, series: Series, price: InstrumentedAttribute[float], first: int, added: int
) -> None:
    """Bring the series up to date after rows from the time ``first`` on were written."""
    table = price.class_
    newest_first = (key.desc() for key in table.__table__.primary_key)
    query = select(table.time, price).where(table.series_id == series.id).order_by(*newest_first)
    last, series.last_price = session.execute(query.limit(1)).one()
    series.first_time = min(from_micros(first), series.first_time or from_micros(first))
    series.last_time = from_micros(last)
    series.rows += added
    series.revision += 1
    publish(session, "prices", series.name, revision=series.revision)
