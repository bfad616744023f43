"""From parsed rows to a series: bad rows, symbols, repeats and the kind of file."""

from collections import Counter

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files.notes import Notes, listing, quote
from exuberance.files.numbers import is_missing
from exuberance.files.options import Kind
from exuberance.inputs import SHORTEST_DAY

MOST_UNREADABLE = 0.1
_MOST_SYMBOLS = 100
_REMEDIES = {
    "time": "write all times one way, or set time_column or date_order",
    "price": "correct it, or set price_column or decimal",
}


class Sieve:
    """Keeps the rows of one market that have a time and a price, a block at a time.

    Its frames have a column a role and a row a line.
    """

    def __init__(self, symbol: str | None, notes: Notes) -> None:
        self._symbol, self._notes = (symbol or "").strip().upper(), notes
        self._seen = self._kept = 0
        self._symbols: dict[str, int] = {}
        self._unreadable: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def sift(self, rows: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
        timed, priced = rows["time"].notna(), rows["price"].notna()
        self._seen += len(rows)
        neither = rows.index[~timed & ~priced]
        self._notes.add_rows("Skipped", neither, "with neither a time nor a price")
        for role, lacking in (("time", priced & ~timed), ("price", timed & ~priced)):
            missing, unreadable = split_missing(cells.loc[lacking, role])
            self._notes.lose_rows(missing.index, f"with no {role}")
            if len(unreadable):
                example = quote(unreadable.iloc[0])
                self._unreadable[role] += len(unreadable)
                self._examples.setdefault(role, f"Line {unreadable.index[0]}: {example}")
                reason = f"with an unreadable {role}, such as {example}"
                self._notes.lose_rows(unreadable.index, reason, topic=role)
        rows = rows[timed & priced]
        self._kept += len(rows)
        if "symbol" in cells:
            rows = self._of_one_symbol(rows, cells.loc[rows.index, "symbol"])
        elif self._symbol:
            raise InputError("No column names a symbol; leave symbol unset, or set columns.")
        for role in rows.columns.drop(["time", "price"]):
            note_unreadable(cells.loc[rows.index[rows[role].isna()], role], role, self._notes)
        return rows

    def _of_one_symbol(self, rows: pd.DataFrame, symbols: pd.Series) -> pd.DataFrame:
        _, named = split_missing(symbols.drop_duplicates())
        for line, name in named.str.strip().str.upper().items():
            if len(self._symbols) < _MOST_SYMBOLS or name == self._symbol:
                self._symbols.setdefault(name, line)
        if self._symbol:
            wanted = symbols.isin(named[named.str.strip().str.upper() == self._symbol])
            self._notes.add_rows("Skipped", rows.index[~wanted], "of other symbols")
            return rows[wanted]
        if len(self._symbols) > 1:
            raise InputError(
                f"Line {list(self._symbols.values())[1]} starts a second symbol; "
                f"set symbol to one of: {listing(self._symbols)}."
            )
        return rows

    def check(self) -> None:
        """Refuse the file if, all in all, too much of it was lost."""
        for role, count in self._unreadable.items():
            if count > max(2, MOST_UNREADABLE * self._seen) or not self._kept:
                raise InputError(
                    f"{self._examples[role]} is not a {role}, and {count:,} of {self._seen:,} rows "
                    f"are like it; {_REMEDIES[role]}."
                )
        if not self._kept:
            raise InputError(
                "No row has both a time and a price; set time_column and price_column."
            )
        if self._symbol and self._symbol not in self._symbols:
            raise InputError(
                f"No row has the symbol {quote(self._symbol)}; "
                f"set symbol to one of: {listing(self._symbols)}."
            )


def split_missing(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Part the cells that say there is no value from the others."""
    missing = cells.isin([cell for cell in cells.unique() if is_missing(cell)])
    return cells[missing], cells[~missing]


def note_unreadable(cells: pd.Series, name: str, notes: Notes) -> None:
    """Account for cells that gave no number, in rows that are kept."""
    _, unreadable = split_missing(cells)
    if len(unreadable):
        reason = f"with an unreadable {name}, such as {quote(unreadable.iloc[0])}, left missing"
        notes.add_rows("Kept", unreadable.index, reason, topic=f"unreadable {name}")


def detect_kind(times: pd.Series, has_trade_columns: bool) -> Kind:
    """Tell trades from bars by their sorted times, where no column is named as a bar's."""
    gaps = np.diff(times.to_numpy()) / np.timedelta64(1, "s")
    steps = gaps[gaps > 0]
    usual = np.median(steps) if len(steps) else 0
    if usual >= SHORTEST_DAY.total_seconds() or (times == times.dt.normalize()).all():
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
