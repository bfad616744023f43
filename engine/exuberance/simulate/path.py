"""A simulated path, with the truth about its bubbles."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from exuberance.arrays import Floats
from exuberance.figures import simulated as figures
from exuberance.figures.base import Panel
from exuberance.results import Result, Verdict, counted, spoken

Span: TypeAlias = tuple[int, int]


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedPath(Result):
    """One draw of a process.

    Attributes
    ----------
    y, values
        The series as its paper tests it: as a Series whose name says that it is simulated, and as
        an array.
    bubbles
        The first and last position of each true bubble or burst. It is empty if there is none,
        and None if the process makes bubbles that have no definite dates.
    times
        Of trades; None for bars, which are numbered from 0.
    logged
        Whether the values are log prices.
    """

    values: Floats
    bubbles: tuple[Span, ...] | None = ()
    times: pd.DatetimeIndex | None = None
    logged: bool = False
    label: str = "path"
    process: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int = 0

    @cached_property
    def y(self) -> pd.Series:
        return pd.Series(self.values, self.times, name=f"Simulated: {self.label}")

    @cached_property
    def frame(self) -> pd.DataFrame:
        """By bar: ``y``, and whether it lies in a dated ``bubble``."""
        inside = np.zeros(self.values.size, bool)
        for first, last in self.bubbles or ():
            inside[first : last + 1] = True
        return pd.DataFrame({"y": self.y, "bubble": inside})

    @property
    def has_bubble(self) -> bool:
        """Whether it holds any, with or without definite dates."""
        return self.bubbles != ()

    @property
    def episodes(self) -> pd.DataFrame:
        """The ``start`` and ``end`` of each of the `bubbles`, as labels of the index."""
        first, last = np.array(self.bubbles or (), dtype=int).reshape(-1, 2).T
        return pd.DataFrame({"start": self.y.index[first], "end": self.y.index[last]})

    @property
    def verdict(self) -> Verdict:
        index, noun = self.y.index, "bubble" if self.times is None else "burst"
        if self.bubbles is None:
            truth = "The process makes bubbles that have no definite dates."
        elif self.bubbles:
            first, last = (spoken(index[bar], index) for bar in self.bubbles[0])
            which = "" if len(self.bubbles) == 1 else ", the first"
            truth = f"It holds {counted(len(self.bubbles), noun)}{which} from {first} to {last}."
        else:
            truth = f"It holds no {noun}."
        return Verdict("unknown", str(self.y.name), truth)

    def _facts(self) -> dict[str, Any]:
        return {
            "simulated": True,
            "process": self.process,
            "parameters": self.parameters,
            "seed": self.seed,
            "logged": self.logged,
            "has_bubble": self.has_bubble,
            "bubbles": self.episodes,
        }

    def panels(self, logged: bool = False) -> list[Panel]:
        return [figures.path(self.facts(), self.frame, logged)]
