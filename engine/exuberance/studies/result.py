"""Combining a study's chunks into rates, each with its Monte Carlo error."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from exuberance.errors import InputError
from exuberance.figures import simulated as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted, jsonable
from exuberance.simulate.registry import process_named
from exuberance.studies import estimates
from exuberance.studies.detectors import DETECTORS, label_of
from exuberance.studies.study import Study

Chunk: TypeAlias = dict[str, Any]

_SCORES = ("detected", "flagged", "caught", "delay", "dated")
# Each measure: whether it is over the paths with a bubble, the score, and how that is averaged.
_MEASURES = {
    "size": (False, "detected", estimates.rate),
    "flagged": (False, "flagged", estimates.mean),
    "power": (True, "detected", estimates.rate),
    "caught": (True, "caught", estimates.mean),
    "delay": (True, "delay", estimates.mean),
    "dating": (True, "dated", estimates.rate),
}


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult(Result):
    """How detectors fared on simulated paths.

    Attributes
    ----------
    frame
        A row for each detector on each path: ``path``, ``detector``, whether it has a ``bubble``,
        the scores, and any ``refusal`` to test it.
    paths
        How many were run. It is fewer than the study's if chunks are missing.
    """

    study: Study
    frame: pd.DataFrame
    paths: int

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each detector. Each measure has its standard error, such as ``size_error``.

        Of paths without a bubble, ``size`` is the share with any detection, and ``flagged`` the
        share of bars flagged. Of paths with one, ``power`` is the share with any detection,
        ``caught`` the share of bubbles with a flag inside, ``delay`` the mean wait for that flag,
        and ``dating`` the share that meets Bertelsen's three conditions. What does not apply is
        NaN. Paths that a detector ``refused`` are left out of its measures.
        """
        rows = []
        for choice in self.study.choices:
            label, detector = label_of(choice), DETECTORS[choice["name"]]
            trials = self.frame[self.frame["detector"] == label]
            row: dict[str, Any] = {"detector": label}
            for name, (bubble, column, average) in _MEASURES.items():
                row[name], row[f"{name}_error"] = average(
                    trials[column][trials["bubble"] == bubble]
                )
            refusals = trials["refusal"].dropna()
            row |= {"promise": detector.promise, "real_time": detector.real_time}
            rows.append(row | {"refused": len(refusals), "refusal": next(iter(refusals), None)})
        return pd.DataFrame(rows).set_index("detector")

    @property
    def verdict(self) -> Verdict:
        paths = counted(self.paths, "simulated path")
        if self.paths < self.study.paths:
            paths += f" of {self.study.paths:,}"
        headline = f"{process_named(self.study.process).label}: {paths}"
        detail = " ".join(_sentence(label, row) for label, row in self.table.iterrows())
        return Verdict("unknown", headline, detail)

    def _facts(self) -> dict[str, Any]:
        return {
            "simulated": True,
            "study": self.study.to_dict(),
            "paths": self.paths,
            "delay_unit": "seconds" if process_named(self.study.process).ticks else "bars",
            "detectors": self.table.reset_index(),
        }

    def summary(self) -> str:
        """Return the verdict, and each measure with its standard error."""
        cells = {
            name: [_with_error(row, name) for _, row in self.table.iterrows()] for name in _MEASURES
        }
        table = pd.DataFrame(cells, self.table.index.tolist()).to_string()
        note = f"Delays are in {self._facts()['delay_unit']}; margins are standard errors."
        return "\n".join([self.verdict.headline, self.verdict.detail, "", table, "", note])

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"frame": jsonable(self.frame)}

    def panels(self, logged: bool = False) -> list[Panel]:
        return [figures.rates(self.facts())]


def combine(study: Study, chunks: Iterable[Chunk]) -> StudyResult:
    """Return the result of any of a study's chunks, in any order. A repeated one counts once."""
    by_number = {}
    for chunk in chunks:
        if chunk.get("study") != study.key:
            raise InputError("A chunk belongs to another study, or to another version.")
        by_number[chunk["chunk"]] = chunk["trials"]
    trials = [trial for number in sorted(by_number) for trial in by_number[number]]
    frame = pd.DataFrame(trials, columns=["path", "detector", "bubble", *_SCORES, "refusal"])
    return StudyResult(study, frame.astype(dict.fromkeys(_SCORES, float)), frame["path"].nunique())


def _with_error(row: pd.Series, name: str) -> str:
    form = ".1f" if name == "delay" else ".1%"
    known = [number for number in (row[name], row[f"{name}_error"]) if pd.notna(number)]
    return " ± ".join(format(number, form) for number in known) or "-"


def _sentence(label: str, row: pd.Series) -> str:
    claims = [
        words.format(row[name])
        for name, words in (
            ("power", "detects {:.0%} of paths with a bubble"),
            ("size", "raises a false alarm on {:.0%} of paths without a bubble"),
        )
        if pd.notna(row[name])
    ]
    if row["refused"]:
        claims.append(f"refused {counted(row['refused'], 'path')} ({row['refusal']})")
    return f"{label} {', and '.join(claims) or 'has not been run'}."
