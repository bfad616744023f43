"""The published tables, and the rule by which a value of ours agrees with one of theirs."""

import csv
import datetime as dt
import math
import re
from importlib.resources import files
from typing import NamedTuple

from exuberance.studies.replication.experiment import Value

ERRORS = 3
RULE = (
    f"A value agrees if it is within {ERRORS} standard errors of the difference, which joins our "
    "Monte Carlo error and the paper's, plus half of the paper's last digit."
)


class Printed(NamedTuple):
    """A cell of a published table. A date's ``value`` is its ordinal."""

    row: str
    column: str
    text: str
    error: float | None
    """The numerical error, if the paper gives it."""
    cut_off: bool = False

    @property
    def is_date(self) -> bool:
        return re.fullmatch(r"\d{4}-\d\d-\d\d", self.text) is not None

    @property
    def value(self) -> float:
        return dt.date.fromisoformat(self.text).toordinal() if self.is_date else float(self.text)

    @property
    def digits(self) -> int:
        return len(self.text.partition(".")[2])

    def allowance(self, ours: Value) -> float:
        """Return how far ``ours`` may lie from this value and still agree."""
        error = math.hypot(ours.error, ours.paper_error if self.error is None else self.error)
        rounding = (0.999 if self.cut_off else 0.5) * 10.0**-self.digits
        return ERRORS * error + max(rounding, ours.slack) + 1e-12

    def alike(self, number: float) -> str:
        """Write a number as this one is written, with a digit more if it has few."""
        if self.is_date:
            return dt.date.fromordinal(round(number)).isoformat()
        return f"{number:.{self.digits + (0 < self.digits < 3)}f}"


class Table(NamedTuple):
    title: str
    citation: str
    cells: list[Printed]


def published(paper: str, table: str) -> Table:
    """Read a table's file: a title, a citation and any notes after ``#``, and then CSV."""
    file = files(__package__) / "published" / f"{paper}-{table}.csv"
    lines = file.read_text("utf-8").splitlines()
    title, citation, *notes = (line[2:] for line in lines if line.startswith("#"))
    (_, *columns), *rows = csv.reader(lines[2 + len(notes) :])
    cells, cut_off = [], any("cut off" in note for note in notes)
    for row, *entries in rows:
        for column, entry in zip(columns, entries, strict=True):
            text, _, error = entry.removesuffix(")").partition(" (")
            if text:
                cells.append(Printed(row, column, text, float(error) if error else None, cut_off))
    return Table(title, " ".join([citation, *notes]), cells)
