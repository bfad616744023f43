"""What each detector says of one simulated path."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.figures import simulated as figures
from exuberance.figures.base import Panel
from exuberance.parallel import Progress, map_in_threads
from exuberance.results import Result, Verdict
from exuberance.simulate.path import SimulatedPath
from exuberance.studies.detectors import (
    DETECTORS,
    DetectorsLike,
    chosen_detectors,
    detect,
    label_of,
)
from exuberance.studies.scoring import score

_COLUMNS = ("detector", "detected", "caught", "delay", "dated", "real_time", "says", "refusal")


@dataclass(frozen=True, repr=False, eq=False)
class PathInspection(Result):
    """Several detectors on one simulated path.

    Attributes
    ----------
    frame
        The path's frame, and for each detector a column of the bars that it flags.
    findings
        A row for each detector: whether it ``detected`` a bubble, the scores of a study, what it
        ``says`` of the last bar, and any ``refusal`` to test the path.
    results
        Each detector's own result, with its own charts, by its label.
    """

    path: SimulatedPath
    frame: pd.DataFrame
    findings: pd.DataFrame
    results: dict[str, Result]

    @property
    def verdict(self) -> Verdict:
        sentences, labels = [self.path.verdict.detail], self.findings["detector"]
        for words, detected in (
            ("Detected by" if self.path.has_bubble else "False alarm from", True),
            ("Missed by" if self.path.has_bubble else "No alarm from", False),
        ):
            if names := ", ".join(labels[self.findings["detected"].eq(detected)]):
                sentences.append(f"{words} {names}.")
        if names := ", ".join(labels[self.findings["refusal"].notna()]):
            sentences.append(f"Not tested by {names}.")
        return self.path.verdict._replace(detail=" ".join(sentences))

    def _facts(self) -> dict[str, Any]:
        return self.path._facts() | {"findings": self.findings}

    def panels(self, logged: bool = False) -> list[Panel]:
        facts = self.facts()
        return [figures.path(facts, self.frame, logged), figures.flags(facts, self.frame)]


def inspect_path(
    path: SimulatedPath,
    detectors: DetectorsLike | None = None,
    threads: int | None = None,
    *,
    progress: Progress | None = None,
) -> PathInspection:
    """Run detectors on one path, as a study would.

    By default they are all that suit it but Bertelsen's rule, which is slow.

    Examples
    --------
    >>> from exuberance import simulate
    >>> inspect_path(simulate.explosive_root(root=1.1), ["gsadf"]).verdict.detail
    'It holds 1 bubble from bar 140 to bar 199. Detected by GSADF.'
    """
    if not isinstance(path, SimulatedPath):
        raise InputError("inspect_path takes a simulated path, such as simulate.one_bubble().")
    ticks = path.times is not None
    if detectors is None:
        suited = (name for name, detector in DETECTORS.items() if detector.ticks == ticks)
        detectors = [name for name in suited if name != "lppl-bertelsen"]
    choices = chosen_detectors(detectors, ticks)

    frame, rows, results = path.frame.copy(), [], {}
    findings = map_in_threads(lambda choice: detect(choice, path), choices, threads, progress)
    for choice, found in zip(choices, findings, strict=True):
        label, flags = label_of(choice), None
        row = {"detector": label, "real_time": DETECTORS[choice["name"]].real_time}
        if isinstance(found, InputError):
            row["refusal"] = str(found)
        else:
            flags, results[label] = found.flags, found.result
            row |= {"detected": found.detected, "says": found.result.verdict.headline}
        frame[label] = np.zeros(len(frame), bool) if flags is None else flags
        rows.append(row | score(path, flags))
    return PathInspection(path, frame, pd.DataFrame(rows, columns=list(_COLUMNS)), results)
