"""The most explosive lag-free window that ends at one bar, and which way it points."""

import numpy as np

from exuberance.arrays import Floats, kernel
from exuberance.explosive.rotations import DEGENERATE, RESOLUTION


@kernel
def best_window(y: Floats, end: int, fewest_rows: int, most_rows: int) -> tuple[float, int]:
    """Return the highest ADF t-ratio, and +1 or -1 as y[end] is above or below its window's mean.

    The statistic climbs in an accelerating fall as it does in a rise; only that side tells them
    apart. With no usable window it returns (NaN, 0). The updates are those of `rotations`.
    """
    mean_x = mean_d = cxx = slope = rss = raw = 0.0
    best, side = -np.inf, 0
    for rows in range(1, min(most_rows, end) + 1):
        step = y[end - rows + 1] - y[end - rows]
        x, d, share = y[end - rows] - y[end - 1] - mean_x, step - mean_d, 1.0 / rows
        mean_x, mean_d, raw = mean_x + x * share, mean_d + d * share, raw + step * step
        before, weighted = cxx, (1 - share) * x
        cxx += weighted * x
        kept = before / cxx if cxx > 0 else 1.0
        rss += (1 - share) * kept * (d - slope * x) ** 2
        slope = kept * slope + weighted * d / cxx if cxx > 0 else 0.0
        floor = rows * (RESOLUTION * y[end]) ** 2
        if rows >= fewest_rows and cxx > floor and rss > floor + DEGENERATE * raw:
            score = (rows - 2) * slope * abs(slope) * cxx / rss
            if score > best:
                best, side = score, 1 if y[end] - y[end - 1] > mean_x else -1
    return (np.copysign(np.sqrt(abs(best)), best) if side else np.nan), side
