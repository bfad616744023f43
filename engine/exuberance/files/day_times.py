"""A time of day in a column of its own, beside the date."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from exuberance.files.notes import Notes

# Spreadsheets and databases give a bare time a date, and a bare date a time.
NO_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|12/30/1899|30[./]12[./]1899)[ T]")
NO_TIME = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$")

_NUMBER = r"\d{1,9}(?:[.,]\d+)?"
_DAY = 86_400
# For each style: what a cell is multiplied by to give HHMMSS, or else seconds after midnight.
_DIGITS = {"HH": 10_000, "HHMM": 100, "HHMMSS": 1, "HHMMSS and milliseconds": 1e-3}
_COUNTS = {"fractions of a day": _DAY, "seconds": 1, "milliseconds": 1e-3}


def could_be_clock(cell: str) -> bool:
    """Whether the cell is a number that can stand for a time of day. 9.30 has two readings."""
    return re.fullmatch(r"[12]?\d{1,8}|(?:0|\d{5,6})[.,]\d+|\d{1,6}[.,]0+", cell) is not None


def find_style(blocks: Iterable[pd.Series], notes: Notes) -> str:
    """Return what the numbers in a column of times of day stand for."""
    largest, longest, seen = 0.0, 0, Counter[str]()
    for cells in blocks:
        cells = cells.drop_duplicates()
        values = _values(cells).dropna()
        # Zeros in front are often lost, so the longest cell tells hours from HHMM and HHMMSS.
        widths = cells[values.index].str.extract(r"(\d+)")[0].str.len()
        largest, longest = max([largest, *values.nlargest(1)]), max([longest, *widths.nlargest(1)])
        seen["all"] += len(values)
        for style, unit in _DIGITS.items():
            seen[style] += int(_from_digits(values * unit).isna().sum())
    if 0 < largest < 1:
        style = "fractions of a day"
    else:
        style = list(_DIGITS)[min(max(longest - 1, 0) // 2, 3)]
        # Of counted seconds, most have a pair of digits above 59.
        if longest > 4 and seen[style] > seen["all"] / 4:
            style = "seconds" if longest <= 6 else "milliseconds"
    if style in _COUNTS:
        notes.add(f"Times of day were read as {style} after midnight.")
    return style


def has_numbers(cells: pd.Series) -> bool:
    return any(re.fullmatch(_NUMBER, cell.strip()) for cell in cells.tolist() if ":" not in cell)


def spelled(cells: pd.Series, style: str) -> pd.Series:
    """Write the numbers among the cells as times of day. Those that are none become unreadable."""
    values = _values(cells)
    if style in _DIGITS:
        seconds = _from_digits(values * _DIGITS[style])
    else:
        # A spreadsheet keeps milliseconds, and its fractions have an error beyond them.
        seconds = (values * _COUNTS[style]).round(3 if _COUNTS[style] == _DAY else 6)
    seconds = seconds[seconds < _DAY]
    times = np.round(seconds.to_numpy() * 1e6).astype("datetime64[us]")
    texts = pd.Series(np.datetime_as_string(times), seconds.index, object).str[11:]
    return cells.mask(values.notna(), texts.reindex(cells.index, fill_value="?"))


def _values(cells: pd.Series) -> pd.Series:
    cells = cells.str.strip()
    return cells.where(cells.str.fullmatch(_NUMBER), "nan").str.replace(",", ".").astype(float)


def _from_digits(values: pd.Series) -> pd.Series:
    """Turn HHMMSS into seconds after midnight, or NaN."""
    values = values.round(6)
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    valid = (hours < 24) & (minutes < 60) & (seconds < 60)
    return (3600 * hours + 60 * minutes + seconds).where(valid)
