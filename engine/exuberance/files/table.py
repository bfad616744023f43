"""The cells of the wanted columns, each row with its line number."""

import csv
import io
from array import array
from collections.abc import Mapping
from operator import itemgetter

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files.layout import Layout
from exuberance.files.notes import Notes
from exuberance.files.numbers import is_number


def read_cells(text: bytes, layout: Layout, roles: Mapping[str, int], notes: Notes) -> pd.DataFrame:
    """Return the columns of two or more roles as text, indexed by line."""
    stream = io.BytesIO(text)
    for _ in range(layout.first_line - 1):
        stream.readline()
    if not _is_regular(text, layout):
        return _read_row_by_row(stream, layout, roles, notes)
    table = pd.read_csv(
        stream,
        sep=layout.separator,
        header=None,
        usecols=list(roles.values()),
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
    )
    table.index += layout.first_line
    return table[list(roles.values())].set_axis(list(roles), axis=1)


def _is_regular(text: bytes, layout: Layout) -> bool:
    """Whether every line of data has the table's number of cells, none of them quoted."""
    separator = layout.separator.encode()
    marks = text.translate(None, bytes(set(range(256)) - set(separator + b'"\n\0')))
    marks = marks.split(b"\n", layout.first_line - 1)[-1].removesuffix(b"\n") + b"\n"
    line = separator * (len(layout.sample) - 1) + b"\n"
    complete = text.endswith(b"\n") or separator in text[text.rfind(b"\n") + 1 :]
    return separator != b" " and complete and marks == line * marks.count(b"\n")


def _read_row_by_row(
    stream: io.BytesIO, layout: Layout, roles: Mapping[str, int], notes: Notes
) -> pd.DataFrame:
    # pandas hides how many cells a row has and which line it is on. Both are needed to tell a
    # row whose cells have shifted.
    text = io.TextIOWrapper(stream, encoding="utf-8")
    reader = csv.reader(text, delimiter=layout.separator, skipinitialspace=True)
    pick, width = itemgetter(*roles.values()), len(layout.sample)
    cells: list[str] = []
    lines, short, blank = array("q"), array("q"), array("q")
    done = 0
    try:
        for row in reader:
            line = layout.first_line + done
            done += 1
            if reader.line_num != done:
                _check_quotes(row, line, layout)
                done = reader.line_num
            if len(row) != width:
                if not "".join(row).strip():
                    blank.append(line)
                    continue
                if len(row) < width and any(cell[:1].isdecimal() for cell in row):
                    short.append(line)
                row = _fit(row, width, line)
            cells += pick(row)
            lines.append(line)
    except csv.Error as error:
        raise _open_quote(layout.first_line + done) from error
    notes.add_rows("Skipped", blank, "left blank")
    table = pd.DataFrame(
        np.array(cells, object).reshape(-1, len(roles)), np.array(lines), list(roles), dtype=object
    )
    if len(short) == 1 and short[0] == lines[-1] and not stream.getvalue().endswith(b"\n"):
        notes.lose_rows(short, "cut off by the end of the file")
        return table.iloc[:-1]
    notes.add_rows("Found", short, "with too few cells, and took the last cells to be missing")
    return table


def _fit(row: list[str], width: int, line: int) -> list[str]:
    if "".join(row[width:]).strip() and any(map(is_number, row[:width])):
        raise InputError(
            f"Line {line} has {len(row)} cells where the table has {width}; "
            "put quotes around cells that hold the separator, or name every column."
        )
    return row + [""] * (width - len(row))


def _check_quotes(row: list[str], line: int, layout: Layout) -> None:
    """Refuse a cell of several lines that has swallowed rows of the table."""
    for later in "".join(row).split("\n")[1:]:
        parts = later.split(layout.separator)
        if len(parts) >= len(layout.sample) and any(map(is_number, parts)):
            raise _open_quote(line)


def _open_quote(line: int) -> InputError:
    return InputError(f"Line {line} opens a quote that it does not close; close or remove it.")
