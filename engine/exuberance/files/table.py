"""The cells of the wanted columns, a block of the file at a time, each row with its line."""

import csv
import io
from array import array
from collections.abc import Iterator, Mapping
from itertools import chain
from operator import itemgetter
from typing import IO

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files.layout import Layout
from exuberance.files.notes import Notes
from exuberance.files.numbers import is_number

BLOCK_BYTES = 2**21
_LONGEST_LINE = 2**20


class Cells:
    """The columns of two or more roles as text, in frames indexed by line.

    Every loop starts at the top, so one can look through the file while another reads it.
    """

    def __init__(
        self, text: IO[bytes], layout: Layout, roles: Mapping[str, int], notes: Notes
    ) -> None:
        self._text, self._layout, self._roles, self._notes = text, layout, roles, notes
        self._noted = self._short = 0
        text.seek(0)
        for _ in range(layout.lines_above):
            text.readline()
        self._first = self._block(text.tell(), layout.first_line)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        block = self._first
        while block is not None:
            cells, place, line = block
            if len(cells):
                yield cells
            block = self._block(place, line)

    def _block(self, place: int, line: int) -> tuple[pd.DataFrame, int, int] | None:
        """Return the cells that start at this byte and line, and where the next ones start."""
        self._text.seek(place)
        data = self._text.read(BLOCK_BYTES) + self._next_line()
        if not data:
            return None
        if _is_regular(data, self._layout):
            cells = self._read_at_once(data, line)
            return cells, self._text.tell(), line + len(cells)
        cells, count, short, blank = self._read_row_by_row(data, line)
        end = self._text.tell()
        is_cut = not data.endswith(b"\n") and len(short) == 1 and short[0] == cells.index[-1]
        is_new, self._noted = place >= self._noted, max(end, self._noted)
        self._short += is_new * len(short)
        notes = self._notes if is_new else Notes()
        notes.add_rows("Skipped", blank, "left blank")
        if is_cut and self._short == 1:
            notes.lose_rows(short, "cut off by the end of the file")
            return cells.iloc[:-1], end, line + count
        notes.add_rows("Found", short, "with too few cells, and took the last cells to be missing")
        return cells, end, line + count

    def _next_line(self) -> bytes:
        line = self._text.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE:
            raise InputError("A line is longer than the limit of 1 MiB; put each row on its own.")
        return line

    def _read_at_once(self, data: bytes, line: int) -> pd.DataFrame:
        places = list(self._roles.values())
        table = pd.read_csv(
            io.BytesIO(data),
            sep=self._layout.separator,
            header=None,
            usecols=places,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
        table.index += line
        return table[places].set_axis(list(self._roles), axis=1)

    def _read_row_by_row(
        self, data: bytes, first_line: int
    ) -> tuple[pd.DataFrame, int, "array[int]", "array[int]"]:
        """Return the cells, the count of lines read, and the short and the blank ones."""
        # pandas hides how many cells a row has and which line it is on. Both are needed to tell a
        # row whose cells have shifted. A quoted cell may run on past the block.
        text = map(bytes.decode, chain(io.BytesIO(data), iter(self._next_line, b"")))
        reader = csv.reader(text, delimiter=self._layout.separator, skipinitialspace=True)
        pick, width = itemgetter(*self._roles.values()), len(self._layout.sample)
        cells: list[str] = []
        lines, short, blank = array("q"), array("q"), array("q")
        done, wanted = 0, data.count(b"\n") + (not data.endswith(b"\n"))
        while done < wanted:
            line = first_line + done
            try:
                row = next(reader)
            except csv.Error as error:
                raise _open_quote(line) from error
            if reader.line_num != done + 1:
                _check_quotes(row, line, self._layout)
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
        table = np.array(cells, object).reshape(-1, len(self._roles))
        frame = pd.DataFrame(table, np.array(lines), list(self._roles), dtype=object)
        return frame, done, short, blank


def _is_regular(data: bytes, layout: Layout) -> bool:
    """Whether every line has the table's number of cells, none of them quoted."""
    separator = layout.separator.encode()
    marks = data.translate(None, bytes(set(range(256)) - set(separator + b'"\n\0')))
    marks = marks.removesuffix(b"\n") + b"\n"
    line = separator * (len(layout.sample) - 1) + b"\n"
    complete = data.endswith(b"\n") or separator in data[data.rfind(b"\n") + 1 :]
    return separator != b" " and complete and marks == line * marks.count(b"\n")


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
