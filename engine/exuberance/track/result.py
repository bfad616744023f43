"""A track record's tables, and its verdict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance.arrays import Floats
from exuberance.figures import track as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted
from exuberance.spells import spells
from exuberance.track.falls import Warned, large_falls, warnings_of
from exuberance.track.outcomes import FIELDS, HORIZONS, ahead, summary_of
from exuberance.track.replay import HINDSIGHT, REPLAYS

_Flags = NDArray[np.bool_]
_Key = tuple[str, str]

_WHOSE = ["detector", "direction"]
_SPOKEN_HORIZON = 90
_FEW_EPISODES = 30


@dataclass(frozen=True, repr=False, eq=False)
class TrackRecord(Result):
    """What followed each detector's signals. Returns, drawdowns and depths are shares of the price.

    Attributes
    ----------
    frame
        By bar: ``y``, and each detector's signal: +1, -1, 0, or NaN where it did not judge.
    depth, notice
        The least loss of a large fall, in logs; and the bars before its peak that warn of it.
    recorded
        The signals that were given, not replayed.
    refusals
        Why a detector could not judge the series.
    """

    frame: pd.DataFrame
    log_prices: Floats
    depth: float
    notice: int
    recorded: tuple[str, ...]
    refusals: dict[str, str]

    @cached_property
    def detectors(self) -> pd.DataFrame:
        """A row for each detector and direction: its signals, and the falls that it warned of.

        ``falls`` counts those that it could have warned of. ``by_chance`` is how many of them the
        same signals warn of at random dates, and ``chance_as_many`` how often those do as well.
        """
        rows = []
        for key, on, judged in self._sides():
            found = self._warned[key]
            hits = int(np.isfinite(found.leads).sum())
            what = _label(key[0]), key[0] in self.recorded, judged.sum(), on.sum(), len(spells(on))
            falls_and_chance = found.watched.size, hits, found.watched.size - hits, *found[2:]
            rows.append((*key, *what, *falls_and_chance))
        names = ["label", "recorded", "judged_bars", "signal_bars", "runs"]
        names += ["falls", "warned", "missed", "by_chance", "chance_as_many"]
        return pd.DataFrame(rows, columns=[*_WHOSE, *names])

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each detector, direction and horizon, over the ``dates`` with that signal.

        The columns that begin with ``other_`` are over all other dates that it judged.
        ``episodes`` counts dates whose horizons do not overlap, and ``pending`` the signal's dates
        whose outcome is not yet known, which are left out.
        """
        rows = []
        for key, on, judged in self._sides():
            for horizon in HORIZONS:
                own, other = (summary_of(self._ahead, f, horizon) for f in (on, judged & ~on))
                rows.append(
                    (*key, horizon, on.sum() - own["dates"], *own.values(), *other.values())
                )
        names = [*FIELDS, *(f"other_{name}" for name in FIELDS)]
        return pd.DataFrame(rows, columns=[*_WHOSE, "horizon", "pending", *names])

    @cached_property
    def signals(self) -> pd.DataFrame:
        """A row for each unbroken run of a signal, with the outcomes from its first bar."""
        runs = sorted((*run, *key) for key, on, _ in self._sides() for run in spells(on))
        first, last = np.array([run[:2] for run in runs], int).reshape(-1, 2).T
        table = pd.DataFrame([run[2:] for run in runs], columns=_WHOSE).assign(
            start=self.frame.index[first], end=self.frame.index[last], duration=last - first + 1
        )
        return table.join(self._ahead.iloc[first].reset_index(drop=True))

    @cached_property
    def falls(self) -> pd.DataFrame:
        """A row for each large fall. One that is ``ongoing`` may yet go deeper."""
        peaks, troughs, ongoing = self._falls.T
        return pd.DataFrame(
            {
                "peak": self.frame.index[peaks],
                "trough": self.frame.index[troughs],
                "duration": troughs - peaks,
                "depth": -np.expm1(self.log_prices[troughs] - self.log_prices[peaks]),
                "ongoing": ongoing.astype(bool),
            }
        )

    @cached_property
    def warned(self) -> pd.DataFrame:
        """A row for each fall that a signal could have warned of, with its ``lead`` in bars."""
        rows = [
            (*key, peak, not math.isnan(lead), lead)
            for key, found in self._warned.items()
            for peak, lead in zip(self.falls["peak"].iloc[found.watched], found.leads, strict=True)
        ]
        return pd.DataFrame(rows, columns=[*_WHOSE, "peak", "warned", "lead"])

    @property
    def absent(self) -> pd.DataFrame:
        """The detectors that have no record here, each with the ``reason``."""
        reasons = {_label(name): reason for name, reason in self.refusals.items()} | HINDSIGHT
        return pd.DataFrame(list(reasons.items()), columns=["label", "reason"])

    @property
    def verdict(self) -> Verdict:
        """It speaks of the first detector's rise signals, not of whichever did best."""
        if self.detectors.empty:
            return Verdict("unknown", "No track record yet", "No detector could judge a bar.")
        first = self.detectors.iloc[0]
        if not first.signal_bars:
            record = f"no rise signal in {counted(first.judged_bars, 'bar')}"
            record += f", and {counted(first.falls, 'large fall')} missed" if first.falls else ""
        elif not first.falls:
            record = f"{counted(first.runs, 'rise signal')}, and no large fall so far"
        else:
            record = (
                f"rise signals came before {first.warned} of {counted(first.falls, 'large fall')}, "
                f"against {first.by_chance:.1f} at random dates"
            )
        detail = (
            f"A large fall loses {_percent(-math.expm1(-self.depth))} or more, and a warning comes "
            f"at most {counted(self.notice, 'bar')} before its peak."
        )
        # Any signal of a rise beats random dates, since every peak follows a rise.
        for plain in self.detectors.query("detector == 'yardstick'")[:1].itertuples():
            if plain.falls and first.detector != "yardstick":
                detail += f" A plain 180-bar high came before {plain.warned} of {plain.falls}."
        after = self.outcomes[self.outcomes["horizon"] == _SPOKEN_HORIZON].iloc[0]
        if after.dates and after.other_dates:
            detail += (
                f" In the {_SPOKEN_HORIZON} bars after a rise signal, the median return was "
                f"{_percent(after.median_return, '+')} and the median drawdown "
                f"{_percent(after.median_drawdown)}; after other dates, "
                f"{_percent(after.other_median_return, '+')} and "
                f"{_percent(after.other_median_drawdown)}. That rests on "
                f"{counted(after.episodes, 'independent episode')}"
                f"{', too few for a firm conclusion' if after.episodes < _FEW_EPISODES else ''}."
            )
        return Verdict("unknown", f"{first.label}: {record}", detail)

    def _facts(self) -> dict[str, Any]:
        tables = ("detectors", "outcomes", "falls", "warned", "signals", "absent")
        settings = {
            "bars": len(self.frame),
            "fall": -math.expm1(-self.depth),
            "notice": self.notice,
        }
        return settings | {name: getattr(self, name) for name in tables}

    def summary(self) -> str:
        """Return the verdict and the main tables, as text."""
        shown = ["episodes", "median_return", "median_drawdown", "worst_drawdown"]
        shown += [f"other_{name}" for name in shown]
        outcomes = self.outcomes[self.outcomes["dates"] > 0][[*_WHOSE, "horizon", *shown]]
        tables = {
            "Signals and the large falls": self.detectors.drop(columns=["label", "recorded"]),
            "After a signal, and after all other dates": outcomes,
            "Large falls": self.falls,
        }
        lines = [*self.verdict[1:]]
        for title, table in tables.items():
            body = table.to_string(index=False, float_format="{:.3f}".format, max_rows=60)
            lines += ["", f"{title}:", "none" if table.empty else body]
        absent = (f"{label}: {reason}" for label, reason in self.absent.to_numpy())
        return "\n".join([*lines, "", "No record:", *absent])

    def panels(self, logged: bool = False) -> list[Panel]:
        return figures.panels(self.facts(), self.frame, logged)

    def _sides(self) -> Iterator[tuple[_Key, _Flags, _Flags]]:
        """Yield each detector and direction, its bars with a signal, and the bars judged."""
        for name in self.frame.columns[1:]:
            signal = self.frame[name].to_numpy()
            for direction, sign in (("rise", 1), ("fall", -1)):
                yield (name, direction), signal == sign, ~np.isnan(signal)

    @cached_property
    def _ahead(self) -> pd.DataFrame:
        return ahead(self.log_prices)

    @cached_property
    def _falls(self) -> NDArray[np.int64]:
        return np.array(large_falls(self.log_prices, self.depth), np.int64).reshape(-1, 3)

    @cached_property
    def _warned(self) -> dict[_Key, Warned]:
        peaks = self._falls[:, 0]
        return {key: warnings_of(on, seen, peaks, self.notice) for key, on, seen in self._sides()}


def _label(name: str) -> str:
    return REPLAYS[name].label if name in REPLAYS else name


def _percent(share: float, sign: str = "") -> str:
    return f"{share:{sign}.{0 if abs(share) >= 0.1 else 1 if abs(share) >= 0.01 else 2}%}"
