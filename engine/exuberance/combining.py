"""Putting several series on one index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.inputs import SeriesLike

_DAY = pd.Timedelta(hours=20)


def align(named: Mapping[str, SeriesLike]) -> pd.DataFrame:
    """Return the series as the columns of one table, NaN where one has no bar.

    Bars of a day or longer are matched by their date, since vendors stamp them at different hours.
    Bars of different sizes are refused.
    """
    columns = {name: inputs.as_series(values) for name, values in named.items()}
    timed = [isinstance(column.index, pd.DatetimeIndex) for column in columns.values()]
    if any(timed) and not all(timed):
        raise InputError("Some series have times and some do not. Give each a time index.")
    if all(timed):
        columns = _on_one_calendar(columns)
    for name, column in columns.items():
        if not column.index.is_unique:
            repeated = column.index[column.index.duplicated()][0]
            raise InputError(f"{name} has two values at {repeated}. Resample it to bars.")
    return pd.concat(columns, axis=1, sort=True)


def ratio(numerator: SeriesLike, denominator: SeriesLike) -> pd.Series:
    """Divide one series of prices by another, on the bars that both have.

    Examples
    --------
    >>> ratio([10.0, 12.0, 15.0], [2.0, 2.0, 3.0]).tolist()
    [5.0, 6.0, 5.0]
    """
    both = {"The numerator": numerator, "The denominator": denominator}
    labelled = any(isinstance(side, pd.Series) for side in both.values())
    if not labelled and len(numerator) != len(denominator):
        raise InputError("Without an index to match them by, the two must be equally long.")
    table = align(both).dropna()
    if table.empty:
        raise InputError("The two series have no bar in common. Check their dates and bar sizes.")
    above, below = (column for _, column in table.items())
    if (below == 0).any():
        where = inputs.place(below, int(np.argmax(below == 0)))
        raise InputError(f"The denominator is 0 at {where}. Correct it, or end the range earlier.")
    return (above / below).rename("ratio")


def _on_one_calendar(columns: dict[str, pd.Series]) -> dict[str, pd.Series]:
    sizes = {
        name: (column.index[1:] - column.index[:-1]).to_series().quantile(0.25)
        for name, column in columns.items()
        if len(column) > 1
    }
    finest, coarsest = (pick(sizes, key=sizes.__getitem__, default="") for pick in (min, max))
    if sizes and sizes[coarsest] > 1.3 * sizes[finest]:
        raise InputError(
            f"{finest} has bars {sizes[finest]} apart, and {coarsest} {sizes[coarsest]}. "
            "Resample them to one size."
        )
    daily = bool(sizes) and sizes[finest] >= _DAY
    return {
        name: column.set_axis(
            pd.to_datetime(
                column.index.tz_localize(None).normalize() if daily else column.index, utc=True
            )
        )
        for name, column in columns.items()
    }
