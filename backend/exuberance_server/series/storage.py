"""Adding bars and trades to a series, so that nothing is stored twice or changed unasked.

The caller holds the series' lock. Frames are those of `rows`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import delete
from sqlalchemy.orm import Session

from exuberance_server.errors import ConflictError
from exuberance_server.events.publishing import publish
from exuberance_server.moments import SECOND, from_micros
from exuberance_server.series import rows
from exuberance_server.series.rows import BAR_COLUMNS, TRADE_COLUMNS
from exuberance_server.series.tables import Bar, Series, Trade

_MINUTE = 60 * SECOND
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
        _record(session, series, Bar, "close", change.added)
    return change


def store_numbered_trades(session: Session, series: Series, trades: pd.DataFrame) -> Change:
    """Add trades that carry their ``ordinal``, skipping those already stored."""
    added = rows.insert(session, Trade, series.id, trades)
    if added:
        _rebuild_minutes(session, series, _span(trades))
        _record(session, series, Trade, "price", added)
    return Change(added)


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


def _rebuild_minutes(session: Session, series: Series, span: tuple[int, int]) -> None:
    minutes = (span[0] // _MINUTE * _MINUTE, (span[1] // _MINUTE + 1) * _MINUTE - 1)
    trades = rows.fetch(session, Trade, series.id, TRADE_COLUMNS, minutes)
    by_minute = trades.groupby(trades["time"] // _MINUTE * _MINUTE)
    bars = by_minute["price"].ohlc().assign(volume=by_minute["size"].sum(min_count=1))
    session.execute(delete(Bar).where(*rows.within(Bar, series.id, minutes)))
    rows.insert(session, Bar, series.id, bars.reset_index())


def _record(session: Session, series: Series, table: rows.Table, price: str, added: int) -> None:
    first = rows.fetch(session, table, series.id, (), limit=1)
    last = rows.fetch(session, table, series.id, (price,), limit=1, newest=True)
    series.first_time = from_micros(int(first["time"].iloc[0]))
    series.last_time = from_micros(int(last["time"].iloc[0]))
    series.last_price = float(last[price].iloc[0])
    series.rows += added
    series.revision += 1
    publish(session, "prices", series.name, revision=series.revision)
