"""Choosing experiments, running them in threads, and keeping their results."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.parallel import Progress, map_in_threads
from exuberance.studies.replication import bertelsen, cross, hafner, kolokolov, landgraf
from exuberance.studies.replication.experiment import Experiment, Job, Value
from exuberance.studies.replication.report import Outcome, Replication
from exuberance.version import __version__

PAPERS = {
    "hafner": hafner.EXPERIMENTS,
    "landgraf": landgraf.EXPERIMENTS,
    "bertelsen": bertelsen.EXPERIMENTS,
    "kolokolov": kolokolov.EXPERIMENTS,
    "cross": cross.EXPERIMENTS,
}


def replicate(
    paper: str | None = None,
    tables: Collection[str] = (),
    *,
    quick: bool = False,
    data: Path | str | None = None,
    save: Path | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Replication:
    """Compute a paper's tables, or those of all papers, and compare them with the published ones.

    Parameters
    ----------
    paper, tables
        A name in `PAPERS`, and the numbers of its tables. By default, all.
    quick
        Use few replications, and leave out the slowest rows.
    data
        The folder of real prices. A row whose file is not there says which it needs.
    save
        A folder that gets each experiment's result as it ends. What it holds for the same counts,
        seed, data and version is not computed again.
    seed, threads, progress
        The result does not depend on the threads.
    """
    chosen = _chosen(paper, [tables] if isinstance(tables, str) else list(map(str, tables)))
    if data is not None and not Path(data).is_dir():
        raise InputError(f"The data folder {data} does not exist.")
    if save is not None:
        try:
            Path(save).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Results cannot be saved in {save}: {error.strerror}.") from error
    run = _Run(quick, inputs.whole_number(seed, "seed", 0), data, save)
    pieces = [
        (name, experiment)
        for name, numbers in chosen.items()
        for experiment in PAPERS[name]
        if set(experiment.tables) & set(numbers)
    ]
    outcomes = map_in_threads(lambda piece: run.outcome(*piece), pieces, threads, progress)
    return Replication.of(chosen, list(outcomes), quick, run.seed)


def tables_of(paper: str) -> list[str]:
    numbers = {table for experiment in PAPERS[paper] for table in experiment.tables}
    return sorted(numbers, key=lambda number: (len(number), number))


def _chosen(paper: str | None, tables: list[str]) -> dict[str, list[str]]:
    if paper is None:
        if tables:
            raise InputError(f"Tables belong to a paper. Name one of {', '.join(PAPERS)}.")
        return {name: tables_of(name) for name in PAPERS}
    name = str(paper).lower()
    name = inputs.one_of("cross" if name == "cross-hou-trinh" else name, "The paper", PAPERS)
    known = tables_of(name)
    wanted = {inputs.one_of(table, f"A table of {name}", known) for table in tables}
    return {name: [table for table in known if table in wanted or not wanted]}


@dataclass(frozen=True)
class _Run:
    quick: bool
    seed: int
    data: Path | str | None
    save: Path | str | None

    def outcome(self, paper: str, experiment: Experiment) -> Outcome:
        count = experiment.quick if self.quick else experiment.full
        files = {name: Path(self.data or "") / name for name in experiment.files}
        absent = [name for name, file in files.items() if self.data is None or not file.is_file()]
        if absent or not count:
            return Outcome(paper, experiment, 0, absent, {})
        job = Job(count, self.seed, self.quick, tuple(files.values()))
        try:
            cells = self._cells(paper, experiment, job)
        except InputError as error:
            source = " and ".join(experiment.files) or "simulated paths"
            raise InputError(f"Replicating {paper} on {source}: {error}") from error
        return Outcome(paper, experiment, count, [], cells)

    def _cells(
        self, paper: str, experiment: Experiment, job: Job
    ) -> dict[tuple[str, str, str], Value]:
        file = None if self.save is None else Path(self.save) / _file_name(paper, experiment, job)
        if file is not None and file.exists():
            try:
                rows = json.loads(file.read_text("utf-8"))
            except ValueError as error:
                raise InputError(f"{file} is damaged. Delete it to compute it again.") from error
        else:
            rows = [[*cell[:3], list(map(float, cell[3]))] for cell in experiment.compute(job)]
            if file is not None:
                file.with_suffix(".part").write_text(json.dumps(rows), "utf-8")
                file.with_suffix(".part").replace(file)
        return {(table, row, column): Value(*numbers) for table, row, column, numbers in rows}


def _file_name(paper: str, experiment: Experiment, job: Job) -> str:
    digest = hashlib.sha256(repr((job.count, job.seed, job.quick, __version__)).encode())
    for file in job.files:
        digest.update(file.read_bytes())
    return f"{paper}-{experiment.name}-{digest.hexdigest()[:12]}.json"
