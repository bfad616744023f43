"""Monthly burst intensities, and matching them with a fund's returns and its control factors."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from exuberance.bursts.events import FLASH, GRADUAL
from exuberance.bursts.summary import DIRECTIONS, by_peak, column_name
from exuberance.errors import InputError
from exuberance.results import counted

MOST_CONTROLS = 100

_BY_TYPE = {
    column_name(side, kind): (side, kind) for side in DIRECTIONS for kind in (FLASH, GRADUAL)
}
_SPARE_MONTHS = 3


def monthly_intensities(events: pd.DataFrame, tested: Any) -> pd.DataFrame:
    """Count bursts by calendar month, UTC.

    Parameters
    ----------
    events
        A row for each burst, with its ``time``, ``direction`` and, if known, ``type``.
    tested
        Times at which the market was tested, such as a result's ``tested_days``; one a day is
        enough. They tell a calm month from one that was not watched.

    Returns
    -------
    pandas.DataFrame
        On the first day of each tested month: ``rise``, ``fall``, with types ``rise_flash`` to
        ``fall_gradual``, and ``coverage``, the share of the month's days that were tested.
    """
    bursts = by_peak(events)
    days = pd.DatetimeIndex(pd.to_datetime(tested, utc=True)).append(bursts.index).normalize()
    watched = pd.Series(1, _months(days.unique())).groupby(level=0).sum()
    chosen = {side: bursts["direction"] == side for side in DIRECTIONS}
    if "type" in bursts:
        chosen |= {
            name: chosen[side] & (bursts["type"] == kind) for name, (side, kind) in _BY_TYPE.items()
        }
    counts = pd.DataFrame(chosen).groupby(_months(bursts.index)).sum()
    counts = counts.reindex(watched.index, fill_value=0).astype(int)
    return counts.assign(coverage=watched / watched.index.days_in_month)


def regression_sample(
    returns: pd.Series,
    intensities: pd.DataFrame,
    controls: pd.DataFrame | pd.Series | None,
    by_type: bool,
    min_coverage: float,
) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the returns, counts and controls of the months that have all three, with notes."""
    if not isinstance(min_coverage, Real) or not 0 <= float(min_coverage) <= 1:
        raise InputError(f"min_coverage must be from 0 to 1, not {min_coverage!r}.")
    fund, table = _monthly(returns, "returns"), _monthly(intensities, "intensities")
    if fund.shape[1] != 1:
        raise InputError(f"Pass one column of returns: {', '.join(map(str, fund.columns[:10]))}.")
    wanted = list(_BY_TYPE if by_type else DIRECTIONS)
    if missing := [name for name in wanted if name not in table]:
        raise InputError(f"The intensities have no {missing[0]!r}. Count bursts that have types.")
    factors = table[[]] if controls is None else _monthly(controls, "controls")
    risk_free = factors.columns.astype(str).str.strip().str.upper() == "RF"
    notes = ["RF is the risk-free rate, and was not used as a factor."] if risk_free.any() else []
    factors = factors.loc[:, ~risk_free]
    if factors.shape[1] > MOST_CONTROLS:
        raise InputError(
            f"There are {factors.shape[1]} controls, and {MOST_CONTROLS} are the most."
        )

    counts = table.loc[table.get("coverage", pd.Series(1, table.index)) >= min_coverage, wanted]
    shared = fund.dropna().index.intersection(counts.dropna().index)
    months = shared.intersection(factors.dropna().index)
    if len(months) < (needed := 1 + len(wanted) + factors.shape[1] + _SPARE_MONTHS):
        raise InputError(
            f"The regression needs {needed} months with a return, every control, and tests on "
            f"{min_coverage:.0%} of the days; there are {len(months)}. Returns: {_span(fund)}. "
            f"Tested months: {_span(counts)}."
            + (f" Controls: {_span(factors)}." if factors.shape[1] else "")
        )
    if len(months) < len(shared):
        notes.append(
            f"Left out for want of a control: {counted(len(shared) - len(months), 'month')}."
        )
    y, counts = fund.iloc[:, 0][months], counts.loc[months]
    varies = counts.nunique() > 1
    if y.nunique() == 1 or not varies.any():
        what = "number of bursts" if y.nunique() > 1 else "return"
        raise InputError(f"The {what} is the same in every month, so there is nothing to relate.")
    notes += [
        f"The count {name} never changes, and was left out." for name in varies.index[~varies]
    ]
    return y, counts.loc[:, varies], factors.loc[months], notes


def _monthly(values: pd.Series | pd.DataFrame, name: str) -> pd.DataFrame:
    index = getattr(values, "index", None)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.hasnans:
        raise InputError(f"The {name} need a date for each row. Pass them on a time index.")
    try:
        table = pd.DataFrame(values).astype(float).set_axis(_months(index)).sort_index()
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be numbers: {error}.") from error
    if table.index.has_duplicates:
        month = table.index[table.index.duplicated()][0]
        raise InputError(f"The {name} have several rows in {month:%b %Y}. Supply one a month.")
    if (infinite := np.isinf(table.to_numpy()).any(axis=1)).any():
        raise InputError(f"The {name} are infinite in {table.index[infinite][0]:%b %Y}.")
    return table


def _months(index: pd.DatetimeIndex | pd.PeriodIndex) -> pd.DatetimeIndex:
    """Return the first day of each date's month, by the calendar of its own time zone."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    firsts = dates.to_numpy().astype("datetime64[M]").astype("datetime64[us]")
    return pd.DatetimeIndex(firsts, tz="UTC", name="time")


def _span(table: pd.DataFrame) -> str:
    months = table.dropna().index
    return f"{months[0]:%b %Y} to {months[-1]:%b %Y}" if len(months) else "none"
