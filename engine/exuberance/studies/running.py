"""Running a study: one chunk, or all of them in threads with a checkpoint."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from exuberance.errors import InputError
from exuberance.parallel import Progress, map_in_threads
from exuberance.simulate.path import SimulatedPath
from exuberance.studies.detectors import detect, label_of
from exuberance.studies.result import Chunk, StudyResult, combine
from exuberance.studies.scoring import score
from exuberance.studies.study import Study


def run_chunk(study: Study, chunk: int, progress: Progress | None = None) -> Chunk:
    """Return one chunk's trials as JSON values. They depend on the study and the number alone."""
    cases = [
        (number, path, choice)
        for number in study.numbers(chunk)
        for path in study.draw(number)
        for choice in study.choices
    ]
    trials = list(map_in_threads(lambda case: _trial(*case), cases, 1, progress))
    return {"study": study.key, "chunk": int(chunk), "trials": trials}


def _trial(number: int, path: SimulatedPath, choice: dict[str, Any]) -> dict[str, Any]:
    trial = {"path": number, "detector": label_of(choice), "bubble": path.has_bubble}
    finding = detect(choice, path)
    if isinstance(finding, InputError):
        return trial | {"refusal": str(finding)}
    return trial | {"detected": finding.detected} | score(path, finding.flags)


def run_study(
    study: Study,
    threads: int | None = None,
    *,
    checkpoint: Path | str | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run every chunk of ``study``, and combine them.

    Parameters
    ----------
    threads
        Threads to use, by default all cores. The result does not depend on it.
    checkpoint
        A file that gets each finished chunk. After a stop, the same call runs only the rest.
    progress
        Called with the share of the chunks done. An exception from it stops the study.

    Examples
    --------
    >>> result = run_study(Study("explosive_root", ["sadf"], {"root": 1.1}, paths=20))
    >>> bool(result.table.loc["SADF", "power"] > 0.8)
    True
    """
    file = None if checkpoint is None else Path(checkpoint)
    chunks = [] if file is None else _resume(file, study)
    left = sorted(set(range(study.chunks)) - {chunk["chunk"] for chunk in chunks})
    report = progress or (lambda share: None)
    report(1 - len(left) / study.chunks)
    for done, chunk in enumerate(map_in_threads(partial(run_chunk, study), left, threads), 1):
        chunks.append(chunk)
        if file is not None:
            with file.open("ab") as lines:
                lines.write(_line(chunk))
        report(1 - (len(left) - done) / study.chunks)
    return combine(study, chunks)


def _resume(file: Path, study: Study) -> list[Chunk]:
    """Return the chunks that a checkpoint holds, and leave it ready to be added to."""
    heading = _line({"key": study.key} | study.to_dict())
    try:
        saved = file.read_bytes() if file.exists() else b""
        if heading.startswith(saved):
            file.write_bytes(heading)
            return []
    except OSError as error:
        raise InputError(f"The checkpoint {file} cannot be used: {error.strerror}.") from error
    if not saved.startswith(heading):
        raise InputError(
            f"{file} is not a checkpoint of this study and this version. Name another file."
        )
    # A stop in the middle of a write leaves a part of a line.
    whole = saved[: saved.rindex(b"\n") + 1]
    try:
        chunks = [json.loads(line) for line in whole.splitlines()[1:]]
    except ValueError as error:
        raise InputError(f"The checkpoint {file} is damaged. Delete it to start again.") from error
    with file.open("ab") as lines:
        lines.truncate(len(whole))
    return chunks


def _line(content: Chunk) -> bytes:
    return json.dumps(content).encode() + b"\n"
