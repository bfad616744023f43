"""From parsed rows to a series: bad rows, symbols, order, repeats and the kind of file."""

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files.notes import Notes, listing, quote
from exuberance.files.numbers import is_missing
from exuberance.files.options import Kind

_MOST_UNREADABLE = 0.1
_REMEDIES = {
    "time": "write all times one way, or set time_column or date_order",
    "price": "correct it, or set price_column or decimal",
}


def drop_unusable(rows: pd.DataFrame, cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Keep the rows with a time and a price. Both frames have a column a role and a row a line."""
    timed, priced = rows["time"].notna(), rows["price"].notna()
    notes.add_rows("Skipped", rows.index[~timed & ~priced], "with neither a time nor a price")
    for role, lacking in (("time", priced & ~timed), ("price", timed & ~priced)):
        missing, unreadable = _split_missing(cells.loc[lacking, role])
        notes.lose_rows(missing.index, f"with no {role}")
        if unreadable.empty:
            continue
        example = quote(unreadable.iloc[0])
        if len(unreadable) > max(2, _MOST_UNREADABLE * len(rows)) or not (timed & priced).any():
            raise InputError(
                f"Line {unreadable.index[0]}: {example} is not a {role}, and {len(unreadable):,} "
                f"of {len(rows):,} rows are like it; {_REMEDIES[role]}."
            )
        notes.lose_rows(unreadable.index, f"with an unreadable {role}, such as {example}")
    rows = rows[timed & priced]
    if rows.empty:
        raise InputError("No row has both a time and a price; set time_column and price_column.")
    for role in rows.columns.drop(["time", "price"]):
        _, unreadable = _split_missing(cells.loc[rows.index[rows[role].isna()], role])
        if len(unreadable):
            reason = f"with an unreadable {role}, such as {quote(unreadable.iloc[0])}, left missing"
            notes.add_rows("Kept", unreadable.index, reason)
    return rows


def _split_missing(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    missing = cells.isin([cell for cell in cells.unique() if is_missing(cell)])
    return cells[missing], cells[~missing]


def refuse_several_symbols(symbols: pd.Series) -> None:
    """Refuse rows that belong to more than one market."""
    _, named = _split_missing(symbols.drop_duplicates())
    distinct = named.str.strip().str.upper().drop_duplicates()
    if len(distinct) > 1:
        raise InputError(
            f"Line {distinct.index[1]} starts a second symbol (the file has {listing(distinct)}); "
            "save each symbol in a file of its own."
        )


def is_newest_first(times: pd.Series) -> bool:
    """Whether the times fall more often than they rise."""
    steps = np.diff(times.dropna().to_numpy()).astype(np.int64)
    return bool(np.sum(steps < 0) > np.sum(steps > 0))


def sort_rows(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Put the oldest row first, keeping the sequence of rows that share a time."""
    if is_newest_first(rows["time"]):
        notes.add("The file runs newest first and was reversed.")
        rows = rows[::-1]
    if not rows["time"].is_monotonic_increasing:
        notes.add("Rows were out of order and were sorted by time.")
        rows = rows.sort_values("time", kind="stable")
    return rows


def detect_kind(times: pd.Series, has_trade_columns: bool) -> Kind:
    """Tell trades from bars by their sorted times, where no column is named as a bar's."""
    gaps = np.diff(times.to_numpy()) / np.timedelta64(1, "s")
    steps = gaps[gaps > 0]
    usual = np.median(steps) if len(steps) else 0
    if usual >= 20 * 3600 or (times == times.dt.normalize()).all():
        return "prices"
    if has_trade_columns:
        return "trades"
    if np.all(steps % 60 == 0) and len(steps):
        return "prices"
    regular = np.abs(gaps - usual) < 0.2 * usual
    return "prices" if np.sum(regular) >= 0.8 * len(gaps) else "trades"


def drop_repeats(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Leave one of the sorted rows for each time, provided that they agree on the price."""
    repeated = rows["time"].duplicated(keep="last")
    clashes = np.flatnonzero(repeated & (rows["price"] != rows["price"].shift(-1)))
    if len(clashes):
        pair = rows.iloc[clashes[0] : clashes[0] + 2].sort_index()
        raise InputError(
            f"Lines {pair.index[0]} and {pair.index[1]} give two prices, {pair['price'].iloc[0]} "
            f"and {pair['price'].iloc[1]}, for {pair['time'].iloc[0]}; "
            "remove one, or set kind to trades if the rows are trades."
        )
    notes.lose_rows(rows.index[repeated], "repeating the time and price of another")
    return rows[~repeated]
