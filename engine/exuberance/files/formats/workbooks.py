"""Spreadsheets: xlsx, xlsb, xls and ods."""

import re
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from exuberance.errors import InputError
from exuberance.files.formats.archives import explaining_damage, open_member
from exuberance.files.formats.tables import choose, csv_pieces
from exuberance.files.layout import is_data
from exuberance.files.notes import Notes
from exuberance.files.scratch import Scratch, peek, pieces

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MOST_CELLS = 20_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def as_csv(file: IO[bytes], wanted: str | None, scratch: Scratch, notes: Notes) -> Iterator[bytes]:
    """Write the sheet that holds a dated table, a line for each of its rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    if peek(file, 2) == b"PK":
        with explaining_damage():
            _check_size(zipfile.ZipFile(file), scratch)
    file.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        unsettled = len(names) > 1 and not wanted
        likely = [name for name in names if unsettled and _is_dated(_rows(book, name))]
        rows = _rows(book, choose(names, likely, wanted, "sheet", notes))
    except CalamineError as error:
        raise InputError(
            "The spreadsheet is damaged or has a password; open it and save it as xlsx or CSV."
        ) from error
    first = next(rows, [])
    if len(first) == 1:
        # Delimited text that was opened with the wrong separator lies in one column.
        return (f"{cell}\n".encode() for (cell,) in chain([first], rows))
    return csv_pieces(chain([first], rows))


def _check_size(archive: zipfile.ZipFile, scratch: Scratch) -> None:
    """A sheet is loaded whole, as a rectangle, which one stray cell can make vast."""
    scratch.check_size(sum(member.file_size for member in archive.infolist()))
    for name in archive.namelist():
        height = width = 0
        for piece in pieces(open_member(archive, name)):
            if cells := _CELL.findall(piece):
                height = max(height, int(cells[-1][1]))
                width = max(width, *map(_column_number, {column for column, _ in cells}))
        if height * width > _MOST_CELLS:
            raise InputError(
                f"A sheet spans {height:,} rows and {width:,} columns, above the limit of "
                f"{_MOST_CELLS:,} cells; delete stray cells, or save the table as CSV."
            )


def _column_number(letters: bytes) -> int:
    return 26 * _column_number(letters[:-1]) + letters[-1] - ord("@") if letters else 0


def _rows(book: Any, name: str) -> Iterator[list[str]]:
    sheet = book.get_sheet_by_name(name)
    return (
        ([_spelled(cell) for cell in row] for row in sheet.iter_rows()) if sheet.end else iter(())
    )


def _spelled(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).replace("\n", " ").replace("\r", "")


def _is_dated(rows: Iterator[list[str]]) -> bool:
    return len(list(islice(filter(is_data, islice(rows, 1000)), 2))) == 2
