"""The backward sup ADF sequence without lags: exact, yet most windows are never evaluated.

A window regresses y[t+1] - y[t] on a constant and y[t], for t = s .. e-1 (Phillips, Shi and Yu
2015). With n rows, and cxx, cdd, cxd the centred sums of squares and products of regressor and
response, the t-ratio obeys

    t |t| = (n - 2) cxd |cxd| / (cxx cdd - cxd^2),
    2 cxd = (y[e] - mean)^2 - (y[s] - mean)^2 - sum of squared differences.

Starts are grouped in blocks that each end at an *anchor*. Sums from each start to its anchor are
formed once; sums from each anchor to the end grow by a row a bar. Both are centred on the anchor,
which lies inside the window, so a quiet stretch far from the series' mean loses no digits. As cxx
and cdd only grow with the window, the second identity bounds t |t| over a whole block, and a block
is opened only if its bound beats the best window so far. A bootstrap needs only the highest values
of each bar and of each path, and so gives floors that a window must beat too.
"""

import numpy as np

from exuberance.arrays import Floats, Ints, higher, inner_kernel, kernel, lower

_LANES = 16
# Below this share of the raw sums, cxx cdd - cxd^2 has too few correct digits to be used.
_TRUSTED = 1e-5


def screened_bsadf(paths: Floats, shortest: Ints, floors: Floats | None = None) -> Floats:
    """Return BSADF for each row of ``paths``, over windows of ``shortest`` rows or more.

    A bar with no usable window is NaN. A bar with a window that fits almost perfectly is +inf:
    the caller recomputes it by rotations. For ``floors``, see `Design`.
    """
    return _sweep_all(
        paths, shortest, np.full(shortest.size, -np.inf) if floors is None else floors
    )


@kernel
def _sweep_all(paths: Floats, shortest: Ints, floors: Floats) -> Floats:
    count, length = paths.shape
    # Wider blocks mean fewer bounds but looser ones; the best width grows like the root of length.
    width = min(_LANES * max(1, round(np.sqrt(length) / 40)), shortest.min())
    rows = np.arange(length + width + _LANES).astype(np.float64)
    by_rows = np.stack((1.0 / rows, rows - 2.0))
    sequences = np.full((count, length), np.nan)
    for path in range(count):
        _sweep(paths[path], shortest, floors, width, by_rows, sequences[path])
    return sequences


@kernel
def _sweep(
    y: Floats, shortest: Ints, floors: Floats, width: int, by_rows: Floats, sequence: Floats
) -> None:
    heads, anchors = _block_sums(y, width)
    blocks = anchors.shape[1]
    tails = np.zeros((3, blocks))
    bounds = np.empty(blocks)
    products = np.empty((2, blocks + 1))
    scores = np.empty(_LANES)
    leader, top = 0, -np.inf
    for end in range(1, y.size):
        _extend_tails(y[end - 1], y[end], (end - 1) // width + 1, anchors, tails)
        if end < shortest[end]:
            continue
        open_blocks = (end - shortest[end] + width - 1) // width + 1
        floor = lower(floors[end] * abs(floors[end]), top)
        if floor > 0 and not _may_be_positive(y[end], end, width, open_blocks, anchors, tails):
            continue
        _bound_blocks(y[end], end, width, open_blocks, anchors, tails, products, bounds)
        # The last bar's best block is tried first: it usually sets a bar that few others clear.
        block, best, turn = min(leader, open_blocks - 1), floor, 0
        least_freedom = shortest[end] - 2.0
        while block < open_blocks:
            if bounds[block] > best:
                last, tail_rows = y[end] - anchors[0, block], end - block * width
                score = _best_in_block(
                    last, tail_rows, block, heads, tails, by_rows, least_freedom, scores
                )
                if score > best:
                    best, leader = score, block
                bounds[block] = -np.inf
            while turn < open_blocks and bounds[np.uint64(turn)] <= best:
                turn += 1
            block = turn
        if best > floor:
            sequence[end] = np.copysign(np.sqrt(abs(best)), best)
            top = higher(best, top) if best < np.inf else top


@kernel
def _block_sums(y: Floats, width: int) -> tuple[Floats, Floats]:
    """Return the sums from each start to its anchor, and each anchor's level and block range.

    ``heads[block, :, j]`` holds x, sum x, sum x^2 and sum d^2 for the start j bars before the
    anchor, where x is y less the anchor's level and d a difference.
    """
    blocks = (y.size - 1) // width + 1
    heads = np.full((blocks, 4, -(-width // _LANES) * _LANES), np.nan)
    anchors = np.zeros((3, _whole_vectors(blocks)))
    for block in range(blocks):
        anchor = block * width
        x = sum_x = sum_xx = sum_dd = low = high = 0.0
        for j in range(min(width, anchor + 1)):
            if j > 0:
                x = y[anchor - j] - y[anchor]
                sum_x += x
                sum_xx += x * x
                sum_dd += (y[anchor - j + 1] - y[anchor - j]) ** 2
                low, high = min(low, x), max(high, x)
            heads[block, 0, j], heads[block, 1, j] = x, sum_x
            heads[block, 2, j], heads[block, 3, j] = sum_xx, sum_dd
        anchors[0, block], anchors[1, block], anchors[2, block] = y[anchor], low, high
    return heads, anchors


@inner_kernel
def _extend_tails(before: float, now: float, blocks: int, anchors: Floats, tails: Floats) -> None:
    squared_step = (now - before) ** 2
    for block in range(_whole_vectors(blocks)):
        x = before - anchors[0, block] if block < blocks else 0.0
        tails[0, block] += x
        tails[1, block] += x * x
        tails[2, block] += squared_step if block < blocks else 0.0


@inner_kernel
def _may_be_positive(
    now: float, end: int, width: int, blocks: int, anchors: Floats, tails: Floats
) -> bool:
    """A cheap look, which most bars fail: cxd > 0 needs (y[e] - mean)^2 > the sum of d^2."""
    found = 0
    for block in range(_whole_vectors(blocks)):
        rows = end - np.float64(np.int32(block)) * width
        last = now - anchors[0, block]
        # Both are rows times the distance from the mean: of the tail, and of the block at most.
        own = abs(last * rows - tails[0, block])
        farthest = rows * higher(last - anchors[1, block], anchors[2, block] - last)
        reach = own * (rows + width) + width * higher(farthest - own, 0.0)
        excess = reach * reach - (rows * (rows + width)) ** 2 * tails[2, block]
        found |= (excess > 0) & (block < blocks)
    return found != 0


@inner_kernel
def _bound_blocks(
    now: float,
    end: int,
    width: int,
    blocks: int,
    anchors: Floats,
    tails: Floats,
    products: Floats,
    bounds: Floats,
) -> None:
    """Put an upper bound on t |t| over each block's starts into ``bounds``."""
    blocks = _whole_vectors(blocks)
    for block in range(blocks):
        inverse = 1.0 / (end - np.float64(np.int32(block)) * width)
        last = now - anchors[0, block]
        low, high = anchors[1, block], anchors[2, block]
        mean = tails[0, block] * inverse
        # Adding the block's rows pulls the mean at most this share of the way to its extremes.
        pull = lower(width * inverse, 1.0)
        mean_low = mean + pull * lower(low - mean, 0.0)
        mean_high = mean + pull * higher(high - mean, 0.0)
        reach = higher(
            (last - mean_low) ** 2 - (lower(higher(mean_low, low), high) - mean_low) ** 2,
            (last - mean_high) ** 2 - (lower(higher(mean_high, low), high) - mean_high) ** 2,
        )
        products[1, block] = 0.5 * (reach - tails[2, block])
        products[0, block + 1] = (tails[1, block] - mean * tails[0, block]) * (
            tails[2, block] - last * last * inverse
        )
    products[0, 0] = products[0, 1]
    for block in range(blocks):
        rows = end - np.float64(np.int32(block)) * width
        cxd, smallest, largest = products[1, block], products[0, block + 1], products[0, block]
        # A positive ratio is largest with the shortest window's sums, a negative one with the
        # longest's, which the previous anchor's exceed.
        residual = (smallest if cxd > 0 else largest) - cxd * cxd
        bound = (rows + width if cxd > 0 else rows - 2.0) * cxd * abs(cxd) / residual
        bounds[block] = bound if residual > _TRUSTED * tails[1, block] * tails[2, block] else np.inf


@inner_kernel
def _best_in_block(
    last: float,
    tail_rows: int,
    block: int,
    heads: Floats,
    tails: Floats,
    by_rows: Floats,
    least_freedom: float,
    scores: Floats,
) -> float:
    tail_x, tail_xx, tail_dd = tails[0, block], tails[1, block], tails[2, block]
    a = b = c = d = -np.inf
    for first in range(0, heads.shape[2], _LANES):
        for lane in range(_LANES):
            j = np.uint64(first + lane)
            rows = np.uint64(tail_rows) + j
            inverse, freedom = by_rows[0, rows], by_rows[1, rows]
            change = last - heads[block, 0, j]
            sum_x = heads[block, 1, j] + tail_x
            sum_xx = heads[block, 2, j] + tail_xx
            sum_dd = heads[block, 3, j] + tail_dd
            mean = sum_x * inverse
            cxx = sum_xx - mean * sum_x
            cdd = sum_dd - change * change * inverse
            cxd = 0.5 * (change * (last + heads[block, 0, j] - 2.0 * mean) - sum_dd)
            residual = cxx * cdd - cxd * cxd
            ratio = np.inf if residual < _TRUSTED * sum_xx * sum_dd else cxd * abs(cxd) / residual
            # Windows too short, before the series or with a constant regressor come out as NaN.
            scores[lane] = freedom * ratio if (sum_xx > 0) & (freedom >= least_freedom) else np.nan
        for lane in range(0, _LANES, 4):
            a, b = higher(scores[lane], a), higher(scores[lane + 1], b)
            c, d = higher(scores[lane + 2], c), higher(scores[lane + 3], d)
    return higher(higher(a, b), higher(c, d))


@inner_kernel
def _whole_vectors(count: int) -> int:
    """Round up: a few idle lanes cost less than finishing a loop one element at a time."""
    return (count + 7) & -8
