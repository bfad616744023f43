"""The public readers."""

import warnings
from dataclasses import dataclass

import pandas as pd

from exuberance.files.frame import build_frame
from exuberance.files.notes import Notes
from exuberance.files.options import DateOrder, DecimalMark, Kind, ReadOptions
from exuberance.files.source import MAX_BYTES, Source, load_text


@dataclass(frozen=True)
class Reading:
    """A file's contents.

    Attributes
    ----------
    kind : {"prices", "trades"}
    frame : DataFrame
        As `read_prices` or `read_trades` returns it.
    notes : tuple of str
        Sentences on the rows that were skipped and the assumptions that were made.
    """

    kind: Kind
    frame: pd.DataFrame
    notes: tuple[str, ...]


def read_file(
    source: Source, options: ReadOptions | None = None, *, max_bytes: int = MAX_BYTES
) -> Reading:
    """Read a delimited text file of prices or of trades, detecting which unless told.

    Parameters
    ----------
    source : str, path or binary stream
        Plain text, gzip, or a zip that holds one file.
    options : ReadOptions, optional
        Settings for what the file does not settle by itself.
    max_bytes : int, default 512 MiB
        The most that the file may hold, packed or unpacked.

    Returns
    -------
    Reading

    Raises
    ------
    InputError
        If the file is unreadable, too large or ambiguous.
    """
    return _read(source, options or ReadOptions(), max_bytes, Notes())


def read_prices(
    path: Source,
    *,
    time_column: str | None = None,
    price_column: str | None = None,
    columns: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a file of prices, with a warning if rows of data are skipped.

    Parameters
    ----------
    path : str, path or binary stream
        Delimited text: plain, gzip, or a zip that holds one file.
    time_column, price_column, columns, date_order, decimal, timezone, encoding : str, optional
        See `ReadOptions`.

    Returns
    -------
    DataFrame
        ``close``, and ``open``, ``high``, ``low`` and ``volume`` where present, on an ascending,
        unique UTC index. ``attrs["notes"]`` says what was skipped and assumed.

    Raises
    ------
    InputError
        If the file is unreadable, too large or ambiguous.

    Examples
    --------
    >>> import io
    >>> read_prices(io.BytesIO(b"Datum;Kurs\\n31.01.2024;1.234,5\\n"))["close"].tolist()
    [1234.5]
    """
    settings = (time_column, price_column, columns, date_order, decimal, timezone, encoding)
    return _read_and_warn(path, ReadOptions("prices", *settings))


def read_trades(
    path: Source,
    *,
    time_column: str | None = None,
    price_column: str | None = None,
    columns: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a file of trades. Parameters, errors, warnings and notes are those of `read_prices`.

    Returns
    -------
    DataFrame
        ``price`` and ``size`` (NaN if the file has none) on an ascending UTC index. Trades that
        share a time keep their sequence, and identical rows are distinct trades.
    """
    settings = (time_column, price_column, columns, date_order, decimal, timezone, encoding)
    return _read_and_warn(path, ReadOptions("trades", *settings))


def _read_and_warn(source: Source, options: ReadOptions) -> pd.DataFrame:
    notes = Notes()
    frame = _read(source, options, MAX_BYTES, notes).frame
    if notes.losses:
        warnings.warn(" ".join(notes.losses), stacklevel=3)
    return frame


def _read(source: Source, options: ReadOptions, max_bytes: int, notes: Notes) -> Reading:
    kind, frame = build_frame(load_text(source, options.encoding, max_bytes, notes), options, notes)
    frame.attrs["notes"] = tuple(notes.sentences)
    return Reading(kind, frame, frame.attrs["notes"])
