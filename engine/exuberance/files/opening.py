"""A file that was read to disk, and gives its rows in order, some at a time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pandas as pd

from exuberance.errors import InputError
from exuberance.files.columns import Columns, column_names, find_time, find_values
from exuberance.files.layout import Layout, find_layout
from exuberance.files.names import role_of
from exuberance.files.notes import Notes, Tally, quote
from exuberance.files.options import Kind, ReadOptions
from exuberance.files.parsing import Parser
from exuberance.files.rows import Sieve, detect_kind, drop_repeats
from exuberance.files.scratch import MAX_BYTES, Scratch
from exuberance.files.sorting import Sorter
from exuberance.files.source import Source, Text, load_text
from exuberance.files.zones import localize_repeated

_NUMBERS = ("open", "high", "low", "price", "volume", "size", "divisor")
_EXAMPLES = 3
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Column(NamedTuple):
    """A column of the file. Its `role` is a name that `ReadOptions.columns` takes, or None."""

    name: str
    role: str | None
    examples: list[str]


class TableError(InputError):
    """A table was found but not understood. Its `columns` let the caller say what they hold."""

    def __init__(self, message: str, columns: tuple[Column, ...] = ()) -> None:
        super().__init__(message)
        self.columns = columns


@dataclass(frozen=True)
class OpenFile:
    """A file that has been read and checked to its end.

    Attributes
    ----------
    kind : {"prices", "trades"}
    format : {"text", "spreadsheet", "JSON", "Parquet", "Feather"}
    rows : int
    columns : tuple of Column
    notes : tuple of str
        Sentences on the rows that were skipped and the assumptions that were made.
    skipped : tuple of Tally
        The skipped rows by cause, each with ``rows``, ``reason``, ``lines``, and ``lost`` if they
        held data.
    """

    kind: Kind
    format: str
    rows: int
    columns: tuple[Column, ...]
    notes: tuple[str, ...]
    skipped: tuple[Tally, ...]
    _sorter: Sorter
    _names: dict[str, str]

    @property
    def first_time(self) -> datetime:
        """That of the oldest row, in UTC."""
        return _EPOCH + timedelta(microseconds=int(self._sorter.span[0]))

    @property
    def last_time(self) -> datetime:
        """That of the newest row, in UTC."""
        return _EPOCH + timedelta(microseconds=int(self._sorter.span[1]))

    def chunks(self) -> Iterator[pd.DataFrame]:
        """Yield the frame of `read_file` in parts, oldest first, never parting rows of one time."""
        for rows in self._sorter.chunks():
            if self.kind == "prices":
                rows = drop_repeats(rows, Notes())
            frame = rows.set_index("time")[list(self._names)].rename(columns=self._names)
            if self.kind == "trades":
                frame = frame.reindex(columns=list(dict.fromkeys(["price", "size", *frame])))
            yield frame.tz_localize("UTC")


@contextmanager
def open_file(
    source: Source, options: ReadOptions | None = None, *, max_bytes: int = MAX_BYTES
) -> Iterator[OpenFile]:
    """Read a file as `read_file` does, but to temporary files, so that its size takes no memory.

    Examples
    --------
    >>> import io
    >>> with open_file(io.BytesIO(b"date,close\\n2024-01-31,2\\n2024-01-30,1\\n")) as file:
    ...     [chunk["close"].tolist() for chunk in file.chunks()]
    [[1.0, 2.0]]
    """
    options, notes = options or ReadOptions(), Notes()
    with Scratch(max_bytes) as scratch:
        text = load_text(source, options, scratch, notes)
        layout = find_layout(text.file, text.first_line, notes)
        columns = Columns([], {})
        try:
            columns = find_time(layout, options, notes)
            columns = find_values(layout, columns, options, notes)
            sorter = _sort(text, layout, columns, options, scratch, notes)
            file = _check(text, layout, columns, sorter, options, notes)
        except InputError as error:
            raise TableError(str(error), _describe(layout, columns, {})) from error
        yield file


def _sort(
    text: Text,
    layout: Layout,
    columns: Columns,
    options: ReadOptions,
    scratch: Scratch,
    notes: Notes,
) -> Sorter:
    numbers = [role for role in _NUMBERS if role in columns.roles]
    parser = Parser(text.file, layout, columns, numbers, options, notes)
    sieve, sorter, repeated = Sieve(options.symbol, notes), Sorter(scratch.file()), []
    for values, cells, twice in parser:
        rows = sieve.sift(values, cells)
        if twice.any():
            repeated.append(rows[twice[rows.index]])
            rows = rows[~twice[rows.index]]
        sorter.add(rows)
    sieve.check()
    text.file.close()
    if any(map(len, repeated)):
        rows = pd.concat(repeated)
        times = localize_repeated(rows["time"][:: -1 if sorter.newest_first else 1], parser.zone)
        sorter.add(rows.assign(time=times), continues=False)
    if sorter.newest_first:
        notes.add("The file runs newest first and was reversed.")
    if sorter.unordered:
        notes.add("Rows were out of order and were sorted by time.")
    return sorter


def _check(
    text: Text, layout: Layout, columns: Columns, sorter: Sorter, options: ReadOptions, notes: Notes
) -> OpenFile:
    kind = options.kind or _kind(columns, next(sorter.chunks())["time"], notes)
    roles, count = columns.roles, sorter.rows
    if kind == "trades":
        names = {"price": "price", "size" if "size" in roles else "volume": "size"}
        if "high" in roles:
            price = quote(columns.name("price"))
            notes.add(f"The rows are bars; each was read as a trade at {price}.")
    else:
        volume = "volume" if roles.keys() & {"volume", "high"} else "size"
        names = {"open": "open", "high": "high", "low": "low", "price": "close", volume: "volume"}
        count = sum(_check_bars(rows, notes) for rows in sorter.chunks())
    names["divisor"] = "divisor"
    names = {role: name for role, name in names.items() if role in roles}
    skipped = tuple(tally for tally in notes.tallies if tally.verb == "Skipped")
    described = _describe(layout, columns, dict.fromkeys(_NUMBERS) | names)
    return OpenFile(kind, text.format, count, described, notes.sentences, skipped, sorter, names)


def _kind(columns: Columns, times: pd.Series, notes: Notes) -> Kind:
    has_trade_columns = bool(columns.roles.keys() & {"size", "side"})
    if columns.roles.keys() & {"open", "high", "low"} or (
        role_of(columns.name("price"))[0] == "close" and "last" not in columns.name("price").lower()
    ):
        return "prices"
    kind = detect_kind(times, has_trade_columns)
    if kind == "trades" and not has_trade_columns:
        notes.add("The rows were read as trades, being unevenly spaced; set kind to change that.")
    return kind


def _check_bars(rows: pd.DataFrame, notes: Notes) -> int:
    rows = drop_repeats(rows, notes)
    if "high" in rows and "low" in rows:
        outside = (rows["price"] > rows["high"]) | (rows["price"] < rows["low"])
        notes.add_rows("Kept", rows.index[outside], "with a close outside the high and low")
    return len(rows)


def _describe(
    layout: Layout, columns: Columns, renamed: Mapping[str, str | None]
) -> tuple[Column, ...]:
    roles = {place: renamed.get(role, role) for role, place in columns.roles.items()}
    if "month" in columns.roles:
        roles[columns.roles["time"]] = "year"
    return tuple(
        Column(name, roles.get(place), layout.sample[place][:_EXAMPLES])
        for place, name in enumerate(column_names(layout, ReadOptions()))
    )
