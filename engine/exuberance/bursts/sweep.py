"""The kernel of the drift-burst statistic (Kolokolov 2023, equations 15 to 21).

With x the pre-averaged price changes and K(s) = exp(-s) on the time since each,

    g = Phi(0.2 x / mean|x|) - 1/2, or x itself if not tempered,
    drift    = sum K(age / h) g,
    variance = sum over pairs at most `lags` apart of Parzen(lag) K(age / h') K(age / h') g g,
    t = drift / sqrt(variance h / h'),    h' = 5 h.

The kernel is exponential, so one pass over the ticks is enough. Every sum is kept as it will stand
at the next test time, and is faded only when that moves on. All that the pass knows is in its
arrays, so it can stop after any tick and go on to the same bits.
"""

import math
from typing import Any

import numpy as np

from exuberance.arrays import Floats, Ints, inner_kernel, summing_kernel
from exuberance.bursts.settings import SECOND

NEVER = -(2**62)

_TEMPERING = 0.2
# mean|x| is taken over past changes only, with weights that fade over a day.
_SCALE_MEMORY = 86_400.0


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()])


TUNING = _record(i8="step gap resolution busy_resolution tempered", f8="thin_below busy_from")
STATE = _record(
    # clock: no price at or before it is still to come. stamp, offered: the newest price, which
    # is held while a later one may replace it. priced, price: the last that was counted.
    # due: the test time that the sums refer to, which is waiting while its row is not yet out.
    i8="clock held stamp priced started due waiting seen slot",
    f8="offered price row_price scale_sum scale_weight thin_scale_sum thin_scale_weight",
)
LANE = _record(
    f8="bandwidth drift variance changes "
    "thin_drift thin_variance thin_changes thin_fast_mass thin_slow_mass"
)
"""One for each bandwidth."""


@summing_kernel
def sweep(
    times: Ints,
    y: Floats,
    until: int,
    grid: Ints,
    values: Floats,
    tunings: Any,
    averaging: Floats,
    parzen: Floats,
    states: Any,
    lanes: Any,
    recent: Floats,
    earlier: Floats,
) -> tuple[int, int]:
    """Take the prices, and write the tests that become final to ``grid`` and ``values``.

    A row of ``values`` is the price, the age, each lane's statistic, then each lane's changes.
    Returns the number of rows, and of prices that came too late to be taken.
    """
    tuning, state, rows, late = tunings[0], states[0], 0, 0
    for tick in range(times.size + 1):
        more = tick < times.size
        time = times[tick] if more else max(until, state.clock) + 1
        if time <= state.clock:
            late += 1
            continue
        state.clock = time - 1
        if state.held and (time > state.stamp or tuning.resolution == 0):
            if state.stamp - state.priced > tuning.gap:
                _restart(state, lanes, earlier)
            elif state.offered != state.price:
                if not state.waiting:
                    _move_on(tuning, state, lanes, earlier)
                x = _preaveraged(averaging, recent, state.offered - state.price)
                state.seen += 1
                if state.seen >= averaging.size:
                    _count(x, tuning, parzen, state, lanes, earlier)
            state.held, state.priced, state.price = 0, state.stamp, state.offered
        if state.waiting and time > state.due:
            grid[rows] = state.due
            _test(tuning, state, lanes, values[rows])
            state.waiting, rows = 0, rows + 1
        if more:
            if not state.held:
                busy = lanes[lanes.size - 1].thin_changes >= tuning.busy_from
                unit = tuning.busy_resolution if busy else tuning.resolution
                state.stamp = _rounded_up(time, max(unit, 1))
            state.held, state.offered = 1, y[tick]
    return rows, late


@inner_kernel
def _rounded_up(time: int, unit: int) -> int:
    return -(-time // unit) * unit


@inner_kernel
def _faded(age: float) -> float:
    """Return exp(-age). Within a step the age is small, and a short series is exact to rounding."""
    if age > 0.025:
        return math.exp(-age)
    square = age * age
    tail = 1 / 24 - age * (1 / 120) + square * (1 / 720 - age * (1 / 5040))
    return 1 - age + square * (1 / 2 - age * (1 / 6) + square * tail)


@inner_kernel
def _fifth_power(slow: float) -> float:
    square = slow * slow
    return square * square * slow


@inner_kernel
def _tempered(x: float, scale_sum: float, scale_weight: float) -> float:
    return 0.5 * math.erf(_TEMPERING / 2**0.5 * x * scale_weight / scale_sum) if x != 0 else 0.0


@summing_kernel
def _restart(state: Any, lanes: Any, earlier: Floats) -> None:
    state.started, state.seen, state.row_price = state.stamp, 0, state.offered
    for lane in range(lanes.size):
        _fade(lanes[lane], earlier[lane], 0.0)


@summing_kernel
def _move_on(tuning: Any, state: Any, lanes: Any, earlier: Floats) -> None:
    """Refer the sums to the first test time at or after the held price."""
    due = _rounded_up(state.stamp, tuning.step)
    passed, state.due, state.waiting = (due - state.due) / SECOND, due, 1
    fade = math.exp(-passed / _SCALE_MEMORY)
    state.scale_sum *= fade
    state.scale_weight *= fade
    state.thin_scale_sum *= fade
    state.thin_scale_weight *= fade
    for lane in range(lanes.size):
        _fade(lanes[lane], earlier[lane], math.exp(-passed / (5 * lanes[lane].bandwidth)))


@inner_kernel
def _fade(lane: Any, earlier: Floats, slow: float) -> None:
    fast = _fifth_power(slow)
    lane.drift *= fast
    lane.changes *= fast
    lane.variance *= slow * slow
    lane.thin_drift *= fast
    lane.thin_changes *= fast
    lane.thin_variance *= slow * slow
    lane.thin_fast_mass *= fast * fast
    lane.thin_slow_mass *= slow * slow
    for lag in range(earlier.size):
        earlier[lag] *= slow


@inner_kernel
def _preaveraged(averaging: Floats, recent: Floats, change: float) -> float:
    total = 0.0
    for lag in range(recent.size):
        total += averaging[lag] * change
        recent[lag], change = change, recent[lag]
    return total


@summing_kernel
def _count(x: float, tuning: Any, parzen: Floats, state: Any, lanes: Any, earlier: Floats) -> None:
    """Add a pre-averaged change, at the time of the held price, to the sums."""
    ahead = (state.due - state.stamp) * (1 / SECOND)
    weight = _faded(ahead * (1 / _SCALE_MEMORY))
    state.scale_sum += weight * abs(x)
    state.scale_weight += weight
    g = _tempered(x, state.scale_sum, state.scale_weight) if tuning.tempered else x
    # The earlier values lie in a ring, and the weights are stored twice over to turn with it.
    lags, slot = earlier.shape[1], np.uint64(state.slot)
    turn = np.uint64(lags) - slot
    for place in range(lanes.size):
        lane = lanes[place]
        slow = _faded(ahead / (5 * lane.bandwidth))
        fast, lagged = _fifth_power(slow), 0.0
        for lag in range(lags):
            lagged += parzen[turn + np.uint64(lag)] * earlier[place, lag]
        earlier[place, slot] = slow * g
        lane.drift += fast * g
        lane.changes += fast
        lane.variance += slow * g * (slow * g + 2 * lagged)
    state.slot = state.slot + 1 if state.slot + 1 < lags else 0


@summing_kernel
def _test(tuning: Any, state: Any, lanes: Any, row: Floats) -> None:
    """Add the step's net change to the sums for thin markets, and write the step's tests."""
    x, age = state.price - state.row_price, (state.due - state.started) / SECOND
    moved, state.row_price = 1.0 if x != 0 else 0.0, state.price
    state.thin_scale_sum += abs(x)
    state.thin_scale_weight += moved
    g = _tempered(x, state.thin_scale_sum, state.thin_scale_weight) if tuning.tempered else x
    row[0], row[1] = state.price, age
    for place in range(lanes.size):
        lane = lanes[place]
        lane.thin_drift += g
        lane.thin_variance += g * g
        lane.thin_changes += moved
        lane.thin_fast_mass += moved
        lane.thin_slow_mass += moved
        if lane.changes < tuning.thin_below:
            # Few changes come in clusters, so the kernels' masses are counted, not assumed.
            variance = lane.thin_variance * lane.thin_fast_mass / lane.thin_slow_mass
            drift, changes = lane.thin_drift, lane.thin_changes
        else:
            # The ratio of the kernels' filled masses replaces h / h', which is its limit.
            filling = -2 * age / lane.bandwidth
            variance = lane.variance * math.expm1(filling) / (5 * math.expm1(filling / 5))
            drift, changes = lane.drift, lane.changes
        row[2 + place], row[2 + lanes.size + place] = drift / np.sqrt(variance), changes
