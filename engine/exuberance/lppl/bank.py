"""Every fit of a series and of its replicas, before any filter. It can be kept and added to.

Random walks pass LPPL filters often (Bertelsen 2019), so replicas go through the same fits: the
series' own recent returns, with their signs flipped at random. Each is drawn at a date, from the
returns up to it. Many are drawn when a scale first counts, and then one every few dates.
"""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exuberance import archives
from exuberance.arrays import Floats, Ints
from exuberance.errors import InputError
from exuberance.explosive.replicas import random_signs
from exuberance.lppl.grid import Search
from exuberance.lppl.scales import Scales
from exuberance.lppl.windows import QUICK, STORED, fit_windows
from exuberance.parallel import Progress, map_in_threads

MAX_FITS = 3_000_000
MAX_WORK = 1e9
"""The most bars that the windows fitted in one call may hold: about ten minutes of one core."""

_FIRST_REPLICAS = 199
_DATES_A_REPLICA = 4
_BARS_A_PIECE = 200_000
_FEW_BARS = 4
_ARRAYS = ("y", "fits", "replica_fits")


@dataclass(frozen=True, eq=False)
class FitBank:
    """``fits[bar, window]`` and ``replica_fits[replica, window]`` hold `STORED`, or NaN."""

    y: Floats
    """The series as it was fitted: less any required return that was supplied."""
    scales: Scales
    search: Search
    seed: int | None
    """Of the replicas; None if there are none."""
    fits: Floats
    replica_fits: Floats

    @property
    def replica_bars(self) -> Ints:
        return _replica_bars(self.scales, self.y.size, self.seed)

    @classmethod
    def of(
        cls,
        y: Floats,
        scales: Scales,
        search: Search,
        seed: int | None,
        earlier: "FitBank | None",
        threads: int | None,
        progress: Progress | None,
    ) -> "FitBank":
        """Make the fits, taking from ``earlier`` those of the leading bars that are unchanged."""
        lengths, starts, bars = scales.lengths, scales.fitted_from(), np.arange(y.size)
        replica_bars, known = _replica_bars(scales, y.size, seed), 0
        if earlier is not None and (earlier.search, earlier.seed) == (search, seed):
            known = earlier.bars_shared_with(y) if scales.continues(earlier.scales) else 0
        drawn = int(np.searchsorted(replica_bars, known))
        _require_affordable(scales, np.r_[bars, replica_bars], known)
        kept = (
            (None, None)
            if earlier is None
            else (earlier.fits[:known], earlier.replica_fits[:drawn])
        )
        fits = _grown(kept[0], y.size, lengths.size)
        replica_fits = _grown(kept[1], replica_bars.size, lengths.size)
        # Row i of a history ends at bar i; what lies before the series is never read.
        reach = int(lengths[starts < y.size].max())
        histories = sliding_window_view(np.r_[np.full(reach - 1, y[0]), y], reach)
        flipped = _replicas(histories, replica_bars, drawn, seed or 0)
        groups = (
            (histories[known:], bars[known:], fits[known:]),
            (flipped, replica_bars[drawn:], replica_fits[drawn:]),
        )
        pieces = [
            (rows[first:, -length:][: max(_BARS_A_PIECE // length, 32)], out[first:, column])
            for column, (length, start) in enumerate(zip(lengths.tolist(), starts, strict=True))
            for rows, ends, out in groups
            for first in range(
                np.searchsorted(ends, start), ends.size, max(_BARS_A_PIECE // length, 32)
            )
        ]
        # For a few new bars, threads and reports would cost more than the fits.
        few = known > 0 and y.size - known <= _FEW_BARS
        done = map_in_threads(
            lambda piece: fit_windows(piece[0], search, QUICK),
            pieces,
            *((1, None) if few else (threads, progress)),
        )
        for table, (_, out) in zip(done, pieces, strict=True):
            out[: len(table)] = table
        if few and progress is not None:
            progress(1.0)
        return cls(y, scales, search, seed, fits, replica_fits)

    def bars_shared_with(self, y: Floats) -> int:
        size = min(y.size, self.y.size)
        same = y[:size] == self.y[:size]
        return size if same.all() else int(same.argmin())

    def save(self, since: int = 0) -> bytes:
        """Return the fits, for `load`. The bytes hold numbers only, and no pickle.

        With ``since``, they leave out the fits of that many leading bars.
        """
        settings = {"scales": asdict(self.scales), "search": asdict(self.search), "seed": self.seed}
        drawn = int(np.searchsorted(self.replica_bars, since))
        return archives.pack(
            settings | {"skipped": [since, drawn]},
            y=self.y,
            fits=self.fits[since:],
            replica_fits=self.replica_fits[drawn:],
        )

    @classmethod
    def load(cls, saved: bytes, later: bytes | None = None) -> "FitBank":
        """Read what `save` returned. ``later`` is a longer bank, saved ``since`` some bar."""
        settings, (y, fits, replica_fits) = archives.unpack(saved, *_ARRAYS)
        if any(settings.get("skipped", ())):
            raise InputError("These fits lack their first bars. Load them after those that do not.")
        if later is not None:
            settings, (longer, more, more_replicas) = archives.unpack(later, *_ARRAYS)
            since, drawn = settings.get("skipped", (0, 0))
            if not np.array_equal(y[:since], longer[:since]) or more.shape[1:] != fits.shape[1:]:
                raise InputError("The later fits do not continue the earlier ones.")
            y, fits = longer, np.concatenate([fits[:since], more])
            replica_fits = np.concatenate([replica_fits[:drawn], more_replicas])
        groups = {name: tuple(group) for name, group in settings["scales"]["groups"].items()}
        scales, search = Scales(groups, settings["scales"]["growing"]), Search(**settings["search"])
        return cls(y, scales, search, settings["seed"], fits, replica_fits)


def _grown(known: Floats | None, rows: int, windows: int) -> Floats:
    """Return a table of fits that begins with those ``known``, and is NaN elsewhere."""
    table = np.empty((rows, windows, len(STORED)))
    known = table[:0] if known is None else known[:, :windows]
    table[: len(known), : known.shape[1]] = known
    table[len(known) :] = table[:, known.shape[1] :] = np.nan
    return table


def _replica_bars(scales: Scales, bars: int, seed: int | None) -> Ints:
    """Return the bar at which each replica is drawn, in order."""
    firsts = sorted({first for first in scales.first_bars.values() if first < bars})
    if seed is None:
        return np.zeros(0, np.int64)
    steady = np.arange(firsts[0] + _DATES_A_REPLICA, bars, _DATES_A_REPLICA)
    return np.sort(np.r_[np.repeat(firsts, _FIRST_REPLICAS), steady])


def _replicas(histories: Floats, bars: Ints, first: int, seed: int) -> Floats:
    """Return the replicas from number ``first`` on. Each has its own random stream."""
    # From the newest bar back, so that a window does not depend on how long its row is.
    steps = np.diff(histories[bars[first:], ::-1])
    paths, crowded = np.zeros((len(steps), histories.shape[1])), np.bincount(bars) > 1
    for number, row in enumerate(steps, start=first):
        rng, bar = np.random.default_rng([seed, number]), bars[number]
        if crowded[bar]:
            # Else most of the pool would have one date's pattern of large and small returns.
            row[:bar] = np.roll(row[:bar], rng.integers(bar))
        row *= random_signs(rng, (1, row.size))[0]
    np.cumsum(steps, axis=1, out=paths[:, 1:])
    return paths[:, ::-1]


def _require_affordable(scales: Scales, ends: Ints, known: int) -> None:
    lengths, ends = scales.lengths, np.sort(ends)
    new_fits = ends.size - np.searchsorted(ends, np.maximum(scales.fitted_from(), known))
    excess = max(ends.size * lengths.size / MAX_FITS, float(new_fits @ lengths) / MAX_WORK)
    if excess > 1:
        bars = int(ends[-1]) + 1
        fitting = int(0.9 * bars / (np.sqrt(excess) if scales.growing else excess))
        raise InputError(
            f"{bars:,} bars with {lengths.size:,} windows pass the limit on the cost of one call. "
            f"Use about the last {fitting:,} bars, longer bars or fewer windows."
        )
