"""The result of a recursive explosive-root test."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from exuberance.explosive.episodes import DATING_LEVEL
from exuberance.figures import explosive as figures
from exuberance.figures.base import Panel, shown
from exuberance.results import Result, Verdict, counted, spoken
from exuberance.spells import spells


@dataclass(frozen=True, repr=False, eq=False)
class ExplosiveTest(Result):
    """A SADF or GSADF test with its dated episodes.

    Attributes
    ----------
    statistic, pvalue
        The highest value of the sequence, and the chance of one as high without a bubble.
    critical_values
        For the statistic, by significance level: ``"10%"``, ``"5%"`` and ``"1%"``.
    frame
        By bar: the input ``y``, the ``statistic``, and its own critical value, ``threshold``.
    episodes
        ``start``, ``peak``, ``end``, ``duration`` in bars, ``direction`` (rise or fall),
        ``ongoing``, and the peak's ``statistic`` and ``pvalue``.
    """

    test: str
    statistic: float
    pvalue: float
    critical_values: dict[str, float]
    frame: pd.DataFrame
    episodes: pd.DataFrame
    min_window: int
    min_duration: int
    lags: int
    inference: str
    replications: int
    level: float
    seed: int

    @property
    def sequence(self) -> pd.Series:
        """The statistic at each bar: BSADF for a GSADF test, the forward ADF for a SADF test."""
        return self.frame["statistic"]

    @property
    def verdict(self) -> Verdict:
        index = self.frame.index
        evidence = f"{self.test} is {self.statistic:.2f}, p = {self.pvalue:.3f}"
        if self.pvalue > DATING_LEVEL:
            detail = f"{evidence}: series without a bubble often score as high."
            return Verdict("calm", "No evidence of explosive prices", detail)
        strength = "Weak evidence" if self.pvalue > 0.05 else "Evidence"
        detail = f"{strength} of explosive prices over the whole sample: {evidence}."
        if not self.episodes.empty and self.episodes["ongoing"].iloc[-1]:
            last = self.episodes.iloc[-1]
            headline = f"Explosive {last.direction} since {spoken(last.start, index)}"
            # The statistic stays high for a while after the top; that is no longer a rise.
            recent = self.frame["y"].dropna().iloc[-self.min_window :]
            if (recent.iloc[-1] > recent.mean()) != (last.direction == "rise"):
                return Verdict("unknown", f"{headline}, now reversing", detail)
            return Verdict(last.direction, headline, detail)
        if not self.episodes.empty:
            last = self.episodes.iloc[-1]
            detail = (
                f"{counted(len(self.episodes), 'earlier episode')}; the last, a {last.direction}, "
                f"ended on {spoken(last.end, index)}. {detail}"
            )
        above = (self.sequence > self.frame["threshold"])[self.frame["y"].notna()].to_numpy()
        if above[-1]:
            first, final = spells(above)[-1]
            headline = (
                f"Too early to say: explosive for {counted(final - first + 1, 'bar')}, "
                f"and an episode takes {self.min_duration}"
            )
            return Verdict("unknown", headline, detail)
        if pd.isna(self.sequence[self.frame["y"].notna()].iloc[-1]):
            return Verdict("unknown", "The last bar has no window that can be tested", detail)
        return Verdict("calm", "Not explosive at the last bar", detail)

    def _facts(self) -> dict[str, Any]:
        return {
            "test": self.test,
            "null_hypothesis": "The series has a unit root throughout.",
            "alternative_hypothesis": "The series is explosive in some window.",
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "critical_values": self.critical_values,
            "bars": int(self.frame["y"].count()),
            "min_window": self.min_window,
            "min_duration": self.min_duration,
            "lags": self.lags,
            "inference": self.inference,
            "replications": self.replications,
            "level": self.level,
            "seed": self.seed,
            "episodes": self.episodes,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        facts = self.facts()
        return [
            figures.price_with_episodes(shown(self.frame["y"], logged), facts["episodes"], logged),
            figures.sequence(facts, self.frame),
        ]
