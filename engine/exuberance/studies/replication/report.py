"""The published values beside ours."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from exuberance.results import jsonable
from exuberance.studies.replication.experiment import Experiment, Value
from exuberance.studies.replication.tables import RULE, Printed, published

AGREES, DIFFERS = "agrees", "differs"

_KEY = ["paper", "table"]
_SHOWN = ["row", "column", "published", "ours", "error", "allowed", "verdict"]


class Outcome(NamedTuple):
    """An experiment's values. Its ``count_run`` is 0 if it was not run."""

    paper: str
    experiment: Experiment
    count_run: int
    absent: list[str]
    values: dict[tuple[str, str, str], Value]


@dataclass(frozen=True, repr=False, eq=False)
class Replication:
    """Published tables beside ours.

    Attributes
    ----------
    cells
        A row for each published value: ``paper``, ``table``, ``row``, ``column``, the ``published``
        text, ``ours`` written likewise and as a ``value``, our Monte Carlo ``error``, the
        difference that is ``allowed``, and the ``verdict``: agrees, differs, or why it is neither.
    tables
        A row for each table: its ``title``, ``citation``, ``replications`` and ``notes``, and how
        many of its cells ``agree``, ``differ`` and are ``unjudged``.
    """

    cells: pd.DataFrame
    tables: pd.DataFrame
    quick: bool
    seed: int

    @classmethod
    def of(
        cls, chosen: Mapping[str, list[str]], outcomes: Sequence[Outcome], quick: bool, seed: int
    ) -> "Replication":
        """Compare the outcomes with the published tables that are ``chosen`` of each paper."""
        cells, tables = [], []
        for paper, number in ((name, one) for name, own in chosen.items() for one in own):
            table, key = published(paper, number), {"paper": paper, "table": number}
            own = [
                one for one in outcomes if one.paper == paper and number in one.experiment.tables
            ]
            rows = []
            for cell in table.cells:
                (outcome,) = (one for one in own if one.experiment.covers(number, cell.row))
                rows.append(key | _compared(number, cell, outcome))
            agree, differ = (sum(row["verdict"] == v for row in rows) for v in (AGREES, DIFFERS))
            cells += rows
            tables.append(
                key
                | {"title": table.title, "citation": table.citation, "replications": _counts(own)}
                | {"notes": " ".join(dict.fromkeys(one.experiment.note for one in own)).strip()}
                | {"agree": agree, "differ": differ, "unjudged": len(rows) - agree - differ}
            )
        frame = pd.DataFrame(cells, columns=[*_KEY, *_SHOWN, "value"])
        return cls(frame, pd.DataFrame(tables), quick, seed)

    def summary(self) -> str:
        """Return the rule, each table's count of verdicts, and the files that were missing."""
        counts = self.tables[[*_KEY, "agree", "differ", "unjudged", "replications"]]
        agree, differ, unjudged = counts[["agree", "differ", "unjudged"]].sum()
        verdicts = self.cells["verdict"]
        lines = [
            textwrap.fill(
                f"{'Quick' if self.quick else 'Full'} form, seed {self.seed}. {RULE}", 100
            ),
            "",
            _aligned(counts),
            "",
            f"{agree:,} values agree, {differ:,} differ, and {unjudged:,} were not judged.",
        ]
        needs = verdicts[verdicts.str.startswith("needs")].value_counts(sort=False)
        return "\n".join(lines + [f"  {count} of them: {need}" for need, count in needs.items()])

    def report(self, differences: bool = False) -> str:
        """Return every table's values, or only its ``differences``, and then the summary."""
        parts = []
        for table in self.tables.itertuples():
            cells = self.cells[(self.cells[_KEY] == [table.paper, table.table]).all(axis=1)]
            cells = cells[cells["verdict"] == DIFFERS] if differences else cells
            numbers = {name: cells[name].map(_brief) for name in ("error", "allowed")}
            shown = cells[_SHOWN].assign(**numbers).astype(object).fillna("-")
            body = _aligned(shown.rename(columns={"published": "paper"})) if len(cells) else "None."
            counts = table.replications and f" Ours: {table.replications}."
            heading = textwrap.fill(f"{table.citation}{counts} {table.notes}", 100)
            parts.append(f"{table.title}\n{heading}\n\n{body}")
        return "\n\n".join([*parts, self.summary()])

    def to_dict(self) -> dict[str, Any]:
        """Return the cells, the tables and the rule as JSON values."""
        return {name: jsonable(item) for name, item in vars(self).items()} | {"rule": RULE}

    def __repr__(self) -> str:
        return self.summary()


def _compared(table: str, cell: Printed, outcome: Outcome) -> dict[str, Any]:
    row = {"row": cell.row, "column": cell.column, "published": cell.text}
    if outcome.absent:
        return row | {"verdict": f"needs {' and '.join(outcome.absent)}"}
    if not outcome.count_run:
        return row | {"verdict": "full form only"}
    value = outcome.values[table, cell.row, cell.column]
    if math.isnan(value.ours + value.error):
        return row | {"verdict": "too few cases"}
    allowed = cell.allowance(value)
    return row | {
        "ours": cell.alike(value.ours),
        "value": value.ours,
        "error": value.error,
        "allowed": allowed,
        "verdict": AGREES if abs(value.ours - cell.value) <= allowed else DIFFERS,
    }


def _counts(outcomes: Sequence[Outcome]) -> str:
    """Say how many replications were run, such as "500 or 200 paths"."""
    by_unit: dict[str, dict[str, None]] = {}
    for outcome in outcomes:
        if outcome.count_run and outcome.experiment.unit:
            by_unit.setdefault(outcome.experiment.unit, {})[f"{outcome.count_run:,}"] = None
    return "; ".join(f"{' or '.join(counts)} {unit}" for unit, counts in by_unit.items())


def _brief(number: float) -> str:
    return f"{number:.2g}" if number > 0 else "-"


def _aligned(table: pd.DataFrame) -> str:
    columns = [[name, *map(str, table[name])] for name in table.columns]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in columns]
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
