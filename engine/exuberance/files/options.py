"""What a caller can say about a file."""

from dataclasses import dataclass
from typing import Literal, get_args

from exuberance.errors import InputError

Kind = Literal["prices", "trades"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class ReadOptions:
    """Settings for what a file does not settle by itself. Each is detected when left out.

    Attributes
    ----------
    kind : {"prices", "trades"}, optional
        Whether a row is a bar or a trade.
    time_column, price_column : str, optional
        A column's name, in any letter case, or its number counted from 1.
    columns : str, optional
        Comma-separated names for the columns, such as ``"time,open,close,high,low"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Whether the day, the month or the year comes first in ``01/02/03``.
    decimal : {".", ","}, optional
        The decimal mark.
    timezone : str, optional
        The zone of times that carry none, such as ``"Asia/Tokyo"`` or ``"+09:00"``. Default UTC.
    encoding : str, optional
        The text encoding, such as ``"cp1251"``.
    table : str, optional
        Which of several to read: a workbook's sheet, a file in a zip, or a key in JSON.
    symbol : str, optional
        The market to keep, where a column names several.
    ratio_column : str, optional
        A second column to read beside the price, as ``divisor``.
    """

    kind: Kind | None = None
    time_column: str | None = None
    price_column: str | None = None
    columns: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    timezone: str | None = None
    encoding: str | None = None
    table: str | None = None
    symbol: str | None = None
    ratio_column: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("kind", Kind), ("date_order", DateOrder), ("decimal", DecimalMark)):
            value, allowed = getattr(self, name), get_args(choices)
            if value and value not in allowed:
                raise InputError(
                    f"{name} cannot be {value!r}; set it to {' or '.join(map(repr, allowed))}."
                )
