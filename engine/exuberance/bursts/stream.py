"""The drift-burst test, fed prices as they come."""

from dataclasses import asdict
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exuberance import archives, inputs
from exuberance.arrays import Floats, Ints
from exuberance.bursts import critical
from exuberance.bursts.flags import Burst, Joiner
from exuberance.bursts.rows import TESTED, TOO_FEW, WARMING_UP, Rows, combined
from exuberance.bursts.settings import SECOND, Bandwidths, Settings, for_data
from exuberance.bursts.statistic import Statistic
from exuberance.bursts.sweep import NEVER
from exuberance.errors import InputError

_FORMAT = "drift bursts 1"
_FURTHEST_TIME = 10**17


class Update(NamedTuple):
    rows: Rows
    """The tests that became final. They never change."""
    bursts: list[Burst]
    """Those that began, grew or ended, as they now stand, in order of their start."""
    late: int
    """Prices that were skipped, because a later one or a later ``until`` had come before them."""


class BurstMonitor:
    """The streaming form of `drift_bursts`, which describes the settings and gives the same rows.

    Nothing depends on later prices, or on how the prices are cut into calls.

    Parameters
    ----------
    bar
        The seconds in a bar, if the prices are closes of bars. By default they are trades.
    settings
        Those of a result or of another monitor, in place of ``bar`` to ``tempered``.

    Examples
    --------
    >>> times = np.arange(7200) * 1_000_000
    >>> y = 1e-4 * np.random.default_rng(0).standard_normal(7200).cumsum()
    >>> monitor = BurstMonitor()
    >>> update = monitor.extend(times, y)
    >>> BurstMonitor.load(monitor.save()).close(7_200_000_000).rows.times.tolist()
    [7200000000]
    """

    def __init__(
        self,
        *,
        level: float = 0.05,
        horizon: str = "day",
        bar: float | None = None,
        bandwidth: Bandwidths = None,
        preaverage: int | None = None,
        lags: int | None = None,
        tempered: bool = True,
        settings: Settings | None = None,
    ) -> None:
        self.level = inputs.significance_level(level)
        self.horizon = inputs.one_of(horizon, "horizon", critical.HORIZONS)
        self.settings = settings or for_data(bar, bandwidth, preaverage, lags, tempered)
        self.critical_values = critical.joint_critical_values(self.level, horizon, self.settings)
        self._statistic = Statistic(self.settings)
        self._joiner = Joiner(round(self.settings.bandwidth * SECOND))
        self._enough_until = NEVER

    @property
    def threshold(self) -> float:
        """The critical value of the longest bandwidth, onto which the others are scaled."""
        return self.critical_values[-1]

    @property
    def clock(self) -> int | None:
        """The time up to which the rows are final."""
        clock = self._statistic.moment("clock")
        return None if clock == NEVER else clock

    @property
    def open_bursts(self) -> list[Burst]:
        """Those that can still grow: at most a rise and a fall."""
        return sorted(self._joiner.open.values())

    @property
    def status(self) -> str:
        """Whether the market is being tested at `clock`. A silence has no rows, but shows here."""
        clock, started, priced = map(self._statistic.moment, ("clock", "started", "priced"))
        if started == NEVER:
            return WARMING_UP
        if clock - priced > self.settings.gap * SECOND:
            return TOO_FEW
        if clock - started < self.settings.warm_up * SECOND:
            return WARMING_UP
        return TESTED if clock <= self._enough_until else TOO_FEW

    def extend(self, times: ArrayLike, y: ArrayLike, until: int | None = None) -> Update:
        """Take more prices. If they are refused, the monitor is as it was.

        Parameters
        ----------
        times, y
            Whole microseconds since 1970, oldest first, and log prices. They may be empty.
        until
            A promise that no further price has a time at or before this. Without it, a test is
            final only once a later price has come.
        """
        if until is not None and not (isinstance(until, Integral) and abs(until) < _FURTHEST_TIME):
            raise InputError(f"until must be whole microseconds since 1970, not {until!r}.")
        tests, late = self._statistic.take(
            *_checked(times, y), NEVER if until is None else int(until)
        )
        rows = combined(tests, self.settings, self.critical_values)
        if rows.times.size:
            self._enough_until = self._lasts_until(int(rows.times[-1]), tests.changes[-1])
        return Update(rows, self._joiner.take(rows, self._statistic.moment("clock")), late)

    def close(self, until: int) -> Update:
        """Say that no more prices will come up to ``until``. Later ones still may."""
        return self.extend([], [], until)

    def save(self) -> bytes:
        """Return the state, for `load`. It does not grow with the history, and holds no pickle."""
        facts = {
            "format": _FORMAT,
            "level": self.level,
            "horizon": self.horizon,
            "settings": asdict(self.settings),
            "open": self.open_bursts,
            "enough_until": self._enough_until,
        }
        joiner = self._joiner
        return archives.pack(facts, times=joiner.times, y=joiner.y, **self._statistic.arrays)

    @classmethod
    def load(cls, state: bytes) -> "BurstMonitor":
        """Continue from a saved state, exactly as if there had been no break."""
        facts, _ = archives.unpack(state)
        if facts.get("format") != _FORMAT:
            raise InputError(
                "These bytes are not a burst monitor's state in this version's format. Start a "
                "new monitor, and give it the prices again."
            )
        settings = Settings(**facts["settings"] | {"shorter": tuple(facts["settings"]["shorter"])})
        monitor = cls(level=facts["level"], horizon=facts["horizon"], settings=settings)
        joiner, arrays = monitor._joiner, monitor._statistic.arrays
        _, (joiner.times, joiner.y, *saved) = archives.unpack(state, "times", "y", *arrays)
        for array, values in zip(arrays.values(), saved, strict=True):
            array[:] = values
        joiner.open = {burst.direction: burst for burst in map(Burst._make, facts["open"])}
        monitor._enough_until = facts["enough_until"]
        return monitor

    def _lasts_until(self, time: int, changes: Floats) -> int:
        """Return when the changes at ``time`` will have faded to too few, if no more come."""
        if changes.max() < self.settings.min_changes:
            return NEVER
        surplus = np.log(np.maximum(changes / self.settings.min_changes, 1))
        seconds = max((surplus * self.settings.bandwidths).max(), self.settings.step)
        return time + round(seconds * SECOND)


def _checked(times: ArrayLike, y: ArrayLike) -> tuple[Ints, Floats]:
    moments, values = np.asarray(times), np.asarray(y)
    if moments.ndim != 1 or moments.shape != values.shape:
        raise InputError(
            f"times and y must be flat and equally long; their shapes are {moments.shape} and "
            f"{values.shape}."
        )
    if moments.size:
        if moments.dtype.kind not in "iu":
            raise InputError(
                f"times must be whole microseconds since 1970, not {moments.dtype} values. For a "
                "time index, pass index.as_unit('us').asi8."
            )
        if max(int(moments.max()), -int(moments.min())) >= _FURTHEST_TIME:
            raise InputError("A time lies millennia from 1970. Pass microseconds, not nanoseconds.")
        if values.dtype.kind not in "fiu":
            raise InputError(f"y must hold real numbers, not {values.dtype} values.")
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"The value at position {finite.argmin()} is missing or infinite. Drop that row."
            )
    return moments.astype(np.int64, copy=False), values.astype(np.float64, copy=False)
