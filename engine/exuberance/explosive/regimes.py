"""Least-squares dates of one episode, with its form chosen by BIC (Harvey, Leybourne, Sollis 2017).

The series is a random walk, then explosive from bar t1 to bar t2, and then perhaps collapsing until
bar t3, and perhaps a random walk again. In the explosive and collapsing regimes its difference is
regressed on a constant and the level; elsewhere nothing is fitted. The dates minimise the sum of
squared residuals, subject to y[t2] lying above both y[t1] and y[t3], and to the explosive regime's
root lying above one. BIC counts two coefficients a regime, and one for each date that is estimated.
"""

from typing import NamedTuple

import numpy as np

from exuberance.arrays import Floats, kernel

REGIMES = ("explosive to the end", "no collapse", "collapsing to the end", "collapse, then a walk")

_PARAMETERS = np.array([3, 4, 6, 7])
_FEWEST_EXPLOSIVE_ROWS, _FEWEST_COLLAPSING_ROWS = 5, 3


class Regime(NamedTuple):
    start: int
    """The first explosive bar."""
    end: int
    collapse_end: int | None
    form: str


def fit_regimes(y: Floats, first: int, last: int, open_ended: bool) -> Regime | None:
    """Date the rise in ``y`` that overlaps the bars ``first`` to ``last``; None if there is none.

    Unless ``y`` is ``open_ended``, the series goes on, and no regime runs to its end.
    """
    # Without a least length, a few wild bars would always explain the most.
    fewest_rows = max(min(y.size // 10, last - first + 1), _FEWEST_EXPLOSIVE_ROWS)
    gains, dates = _best_dates(y, first, last, fewest_rows)
    gains[[0, 2]] = gains[[0, 2]] if open_ended else -np.inf
    if np.isinf(gains).all():
        return None
    rows, total = y.size - 1, (np.diff(y) ** 2).sum()
    bic = rows * np.log(np.maximum(total - gains, 1e-14 * total)) + _PARAMETERS * np.log(rows)
    form = int(bic.argmin())
    before, end, collapse_end = map(int, dates[form])
    return Regime(before + 1, end, collapse_end if form > 1 else None, REGIMES[form])


@kernel
def _best_dates(y: Floats, first: int, last: int, fewest_rows: int) -> tuple[Floats, Floats]:
    """Return, for each of `REGIMES`, the sum of squares explained and its (t1, t2, t3)."""
    gains, dates, final = np.full(4, -np.inf), np.zeros((4, 3)), y.size - 1
    # Given t2, the best t1 and the best t3 do not depend on each other.
    for top in range(first, y.size):
        rise, before, _ = _best_reach(y, top, -1, max(fewest_rows, top - last + 1))
        fall, after, fall_to_end = _best_reach(y, top, 1, _FEWEST_COLLAPSING_ROWS)
        totals = (rise if top == final else -np.inf, rise, rise + fall_to_end, rise + fall)
        for form in range(4):
            if totals[form] > gains[form]:
                gains[form] = totals[form]
                dates[form, 0], dates[form, 1] = before, top
                dates[form, 2] = final if form == 2 else after
    return gains, dates


@kernel
def _best_reach(y: Floats, top: int, way: int, fewest_rows: int) -> tuple[float, int, float]:
    """Grow a regime from ``top`` one way: return its best gain, that far bar, and its last gain."""
    sum_x = sum_xx = sum_d = sum_xd = 0.0
    best, where, gain = -np.inf, top, -np.inf
    for rows in range(1, (top if way < 0 else y.size - 1 - top) + 1):
        far = top + way * rows
        bar = min(far, far - way)
        x, d = y[bar] - y[top], y[bar + 1] - y[bar]
        sum_x, sum_xx, sum_d, sum_xd = sum_x + x, sum_xx + x * x, sum_d + d, sum_xd + x * d
        cxx, cxd, gain = sum_xx - sum_x**2 / rows, sum_xd - sum_x * sum_d / rows, -np.inf
        if (
            rows >= fewest_rows
            and y[far] < y[top]
            and cxx > 1e-12 * sum_xx
            and (way > 0 or cxd > 0)
        ):
            gain = sum_d**2 / rows + cxd**2 / cxx
            if gain > best:
                best, where = gain, far
    return best, where, gain
