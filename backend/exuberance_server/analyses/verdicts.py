"""Publishing the monitor's verdicts, and reading them back as they were given."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.arrays import portable_log
from exuberance.parallel import Progress
from exuberance.results import jsonable
from exuberance_server.analyses import frames
from exuberance_server.analyses.tables import MonitorState, PublishedVerdict
from exuberance_server.database import now
from exuberance_server.moments import to_micros
from exuberance_server.series import history, rows
from exuberance_server.series.tables import Bar, Series

_JUDGED = ["price", "statistic", "threshold", "signal"]
_ITS = MonitorState.series_id == bindparam("series")
_STATE, _SAVE = select(MonitorState.state).where(_ITS), update(MonitorState).where(_ITS)


class Publication:
    """One round of verdicts: read in one transaction, judged in none, and issued in another."""

    def __init__(self, session: Session, series: Series, lookback: int) -> None:
        self._series = series
        given = rows.fetch(session, PublishedVerdict, series.id, _JUDGED)
        self._standing = rows.indexed(_latest(given))
        # Once begun, the monitor keeps its first bar: every later threshold depends on it.
        began = to_micros(self._standing.index[0]) if len(self._standing) else None
        since_then = 0 if began is None else rows.count(session, Bar, series.id, (began, None))
        self.loaded = history.closes(session, series, max(lookback, since_then))
        self._state = session.connection().scalar(_STATE, {"series": series.id})

    def judge(
        self, threads: int | None, progress: Progress
    ) -> tuple[ex.Result, Callable[[Session], None]]:
        """Judge the new bars, or after a correction all from the first that changed."""
        prices, standing = self.loaded.prices, self._standing
        y, kept = ex.log_prices(prices), _unchanged(prices, standing["price"])
        if self._state is not None and kept == len(standing):
            stream, fed = ex.Monitor.load(self._state, threads), kept
        else:
            stream, fed = ex.Monitor(threads=threads), 0
        judged = stream.extend(y.iloc[fed:], progress)
        fresh = {"price": prices.to_numpy()[kept:]} | {
            name: judged[name].to_numpy()[kept - fed :] for name in _JUDGED[1:]
        }
        table, before = np.column_stack(list(fresh.values())), standing.reindex(y.index[kept:])
        differs = ~np.isclose(table, before.to_numpy(), rtol=0, atol=0, equal_nan=True).all(axis=1)
        timed = fresh | {"time": y.index.as_unit("us").asi8[kept:]}
        new, state = {name: column[differs] for name, column in timed.items()}, stream.save()

        def issue(session: Session) -> None:
            stamp = {
                "revision": self._series.revision,
                "issued_at": to_micros(now(session)),
                "engine_version": ex.__version__,
            }
            rows.insert(session, PublishedVerdict, self._series.id, pd.DataFrame(new | stamp))
            if self._state is None:
                session.merge(MonitorState(series_id=self._series.id, state=state))
            else:
                session.connection().execute(_SAVE, {"series": self._series.id, "state": state})

        columns = {
            name: np.r_[standing[name].to_numpy()[:kept], fresh[name]] for name in _JUDGED[1:]
        }
        frame = pd.DataFrame(columns | {"y": y.to_numpy()}, y.index)
        return ex.Monitoring(frame, stream.settings), issue


def issued(session: Session, series: Series, span: rows.Span = rows.EVERYTHING) -> pd.DataFrame:
    """Return every verdict given on the bars in ``span``, by time and then by revision."""
    return rows.fetch(
        session, PublishedVerdict, series.id, ("revision", "issued_at", *_JUDGED), span
    )


def any_issued(session: Session, series: Series, span: rows.Span) -> bool:
    return not rows.fetch(session, PublishedVerdict, series.id, (), span, limit=1).empty


def in_force(given: pd.DataFrame, as_of: datetime | None, revision: int | None) -> pd.DataFrame:
    """Return each bar's verdict as it stood at a time or a revision, or else as it stands.

    A bar that had not been judged by ``as_of``, as in a backfill, has its first verdict.
    """
    if revision is not None:
        given = given[given["revision"] <= revision]
    if as_of is not None:
        given = given[(given["issued_at"] <= to_micros(as_of)) | ~given["time"].duplicated()]
    last = {name: column.to_numpy() for name, column in _latest(given).items()}
    columns = {"y": portable_log(last["price"])} | {
        name: last[name] for name in (*_JUDGED[1:], "revision")
    }
    issued_at = frames.times(last["issued_at"])
    return pd.DataFrame(columns | {"issued_at": issued_at}, frames.times(last["time"]))


def record(given: pd.DataFrame) -> dict[str, Any]:
    """Return the revisions that replaced verdicts, and the bars whose signal they changed."""
    if given["time"].is_unique:
        return {"corrections": [], "changed_signals": []}
    again = given.assign(was=given["signal"].shift(fill_value=0))[given["time"].duplicated()]
    again = _with_times(again.rename(columns={"signal": "became"}), "time", "issued_at")
    changed = again["was"] != again["became"]
    corrections = (
        again.assign(changed=changed)
        .groupby("revision", as_index=False)
        .agg(
            issued_at=("issued_at", "first"),
            first_time=("time", "first"),
            bars=("time", "size"),
            signals_changed=("changed", "sum"),
        )
    )
    columns = ["time", "was", "became", "revision", "issued_at"]
    return {
        "corrections": jsonable(corrections),
        "changed_signals": jsonable(again.loc[changed, columns]),
    }


def _latest(given: pd.DataFrame) -> pd.DataFrame:
    return given if given["time"].is_unique else given.drop_duplicates("time", keep="last")


def _with_times(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    return frame.assign(
        **{name: pd.to_datetime(frame[name], unit="us", utc=True) for name in names}
    )


def _unchanged(prices: pd.Series, judged: pd.Series) -> int:
    """Count the leading bars that were judged at the time and price that they still have."""
    size = min(len(prices), len(judged))
    same = (prices.index[:size] == judged.index[:size]) & (
        prices.to_numpy()[:size] == judged.to_numpy()[:size]
    )
    return size if same.all() else int(same.argmin())
