"""The steps from text to a frame of prices or of trades."""

import csv
from itertools import chain

import pandas as pd

from exuberance.errors import InputError
from exuberance.files.columns import Columns, find_time, find_values
from exuberance.files.layout import Layout, find_layout
from exuberance.files.names import role_of
from exuberance.files.notes import Notes, quote
from exuberance.files.numbers import detect_decimal, parse_number, parse_numbers
from exuberance.files.options import Kind, ReadOptions
from exuberance.files.rows import (
    detect_kind,
    drop_repeats,
    drop_unusable,
    refuse_several_symbols,
    sort_rows,
)
from exuberance.files.stamps import stamp_style
from exuberance.files.table import read_cells
from exuberance.files.times import parse_times

_NUMBERS = ("open", "high", "low", "price", "volume", "size")


def build_frame(text: bytes, options: ReadOptions, notes: Notes) -> tuple[Kind, pd.DataFrame]:
    """Read the table in a text."""
    try:
        layout = find_layout(text, notes)
    except csv.Error as error:
        raise InputError(
            "The file starts with an unclosed quote or an overlong cell; save it as CSV."
        ) from error
    columns = find_values(layout, find_time(layout, options, notes), options, notes)
    roles = {role: place for role, place in columns.roles.items() if role != "side"}
    cells = read_cells(text, layout, roles, notes)
    numbers = [role for role in _NUMBERS if role in cells]
    decimal = options.decimal or _decimal(layout, columns, cells[numbers], notes)
    rows = pd.DataFrame(
        {role: parse_numbers(cells[role].to_numpy(), decimal) for role in numbers}, cells.index
    )
    rows["time"] = _times(layout, columns, cells, options, notes)
    rows = drop_unusable(rows, cells, notes)
    if "symbol" in cells:
        refuse_several_symbols(cells.loc[rows.index, "symbol"])
    rows = sort_rows(rows, notes)
    kind = options.kind or _kind(columns, rows["time"], notes)
    rows = _as_prices(rows, notes) if kind == "prices" else _as_trades(rows, columns, notes)
    return kind, rows.set_index("time").tz_localize("UTC")


def _decimal(layout: Layout, columns: Columns, cells: pd.DataFrame, notes: Notes) -> str:
    # Columns that are not read can still show the mark.
    others = [place for place in range(len(layout.sample)) if place not in columns.roles.values()]
    used = (cells[role].to_numpy() for role in sorted(cells, key=lambda role: role != "price"))
    mark, doubtful = detect_decimal(
        chain(*used, *(layout.sample[place] for place in others)), layout.separator
    )
    if doubtful and (lines := cells.index[(cells == doubtful).any(axis=1)]).size:
        if "," in doubtful or layout.separator == ";":
            raise InputError(
                f"Line {lines[0]}: {quote(doubtful)} is {parse_number(doubtful, '.'):g} or "
                f"{parse_number(doubtful, ','):g}, depending on the decimal mark; "
                "set decimal to '.' or ','."
            )
        notes.add(f"The point in {quote(doubtful)} was read as decimal; set decimal to change it.")
    if mark == ",":
        notes.add("Numbers were read with a decimal comma.")
    return mark


def _times(
    layout: Layout, columns: Columns, cells: pd.DataFrame, options: ReadOptions, notes: Notes
) -> pd.Series:
    time, style = cells["time"], stamp_style(layout.filled(columns.roles["time"]))
    for part in ("month", "day"):
        if part in cells:
            time, style = time + "-" + cells[part], None
    clock = cells["clock"].rename(columns.name("clock")) if "clock" in cells else None
    return parse_times(time.rename(columns.name("time")), clock, style, options, notes)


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


def _as_prices(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    rows = drop_repeats(rows, notes)
    if "high" in rows and "low" in rows:
        outside = (rows["price"] > rows["high"]) | (rows["price"] < rows["low"])
        notes.add_rows("Kept", rows.index[outside], "with a close outside the high and low")
    if "volume" not in rows and "high" not in rows:
        rows = rows.rename(columns={"size": "volume"})
    return rows.drop(columns="size", errors="ignore").rename(columns={"price": "close"})


def _as_trades(rows: pd.DataFrame, columns: Columns, notes: Notes) -> pd.DataFrame:
    if "high" in rows:
        notes.add(f"The rows are bars; each was read as a trade at {quote(columns.name('price'))}.")
    if "size" not in rows:
        rows = rows.rename(columns={"volume": "size"})
    return rows.reindex(columns=["time", "price", "size"])
