"""Putting several series on one index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.inputs import SeriesLike


def align(named: Mapping[str, SeriesLike]) -> pd.DataFrame:
    """Return the series as the columns of one table, NaN where one has no bar.

    Bars of a day or longer are matched by their date, since vendors stamp them at different hours.
    Bars of different sizes are refused.
    """
    if not isinstance(named, Mapping) or not named:
        raise InputError("Give the series by name, as in {'BTC': btc, 'ETH': eth}.")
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
    above, below = inputs.as_series(numerator), inputs.as_series(denominator)
    if not (isinstance(numerator, pd.Series) and isinstance(denominator, pd.Series)):
        if len(above) != len(below):
            raise InputError(
                "Without an index on each to match them by, they must be equally long."
            )
        index = below.index if isinstance(denominator, pd.Series) else above.index
        above, below = above.set_axis(index), below.set_axis(index)
    table = align({"The numerator": above, "The denominator": below}).dropna()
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
            f"{coarsest} has bars {sizes[coarsest] / sizes[finest]:.3g} times as long as the "
            "shortest of the others. Resample them to one size."
        )
    daily = bool(sizes) and sizes[finest] >= inputs.SHORTEST_DAY
    return {
        name: column.set_axis(_calendar(column.index, daily)) for name, column in columns.items()
    }


def _calendar(index: pd.DatetimeIndex, daily: bool) -> pd.DatetimeIndex:
    """Return UTC times, or dates: the local one for stamps at local midnight, else UTC's."""
    times = pd.to_datetime(
        index.tz_localize(None) if daily and index.is_normalized else index, utc=True
    )
    return times.normalize() if daily else times
