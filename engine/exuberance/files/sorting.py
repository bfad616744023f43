"""Rows put in order of time on disk, so that any number of them fits in the same memory."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exuberance.files.scratch import write

CHUNK_ROWS = 50_000
_STRIDE = 500


class _Run(NamedTuple):
    """Sorted rows in the file. `marks` holds the time of every `_STRIDE`-th."""

    start: int
    length: int
    marks: NDArray[np.int64]
    last: int


class Sorter:
    """Takes frames of a ``time`` and floats, indexed by line, and gives them back sorted."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: list[_Run] = []
        self._type: np.dtype[Any] = np.dtype([])
        self._rises = self._falls = 0
        self._previous = np.empty(0, np.int64)

    @property
    def rows(self) -> int:
        return sum(run.length for run in self._runs)

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last time, in microseconds."""
        return min(run.marks[0] for run in self._runs), max(run.last for run in self._runs)

    @property
    def newest_first(self) -> bool:
        return self._falls > self._rises

    @property
    def unordered(self) -> bool:
        return bool(self._falls and self._rises)

    def add(self, rows: pd.DataFrame, *, continues: bool = True) -> None:
        """Take rows in the file's order. Unless `continues`, they do not follow the last ones."""
        if rows.empty:
            return
        times = rows["time"].to_numpy("datetime64[us]").view(np.int64)
        steps = np.diff(np.r_[self._previous, times] if continues else times)
        self._rises += int(np.sum(steps > 0))
        self._falls += int(np.sum(steps < 0))
        self._previous = times[-1:].copy()
        records = rows.assign(time=times).rename_axis("line").to_records()[np.argsort(times)]
        self._type, times = records.dtype, records["time"]
        self._runs.append(_Run(self._file.tell(), len(rows), times[::_STRIDE].copy(), times[-1]))
        write(self._file, records.tobytes())

    def chunks(self) -> Iterator[pd.DataFrame]:
        """Yield about `CHUNK_ROWS` at a time, oldest first. Rows of one time are never parted.

        They keep their sequence, which in a file that runs newest first is from the bottom up.
        """
        marks = np.sort(np.concatenate([run.marks for run in self._runs]))
        cuts = np.unique(marks[:: max(CHUNK_ROWS // _STRIDE, 1)])
        for start, stop in pairwise([*cuts, self.span[1] + 1]):
            runs = [run for run in self._runs if run.marks[0] < stop and run.last >= start]
            records = np.concatenate([self._read(run, start, stop) for run in runs])
            lines = records["line"] * (-1 if self.newest_first else 1)
            rows = pd.DataFrame(records[np.lexsort((lines, records["time"]))]).set_index("line")
            yield rows.astype({"time": "datetime64[us]"})

    def _read(self, run: _Run, start: int, stop: int) -> NDArray[Any]:
        first = max(int(np.searchsorted(run.marks, start)) - 1, 0) * _STRIDE
        end = min(int(np.searchsorted(run.marks, stop)) * _STRIDE, run.length)
        self._file.seek(run.start + first * self._type.itemsize)
        records = np.frombuffer(self._file.read((end - first) * self._type.itemsize), self._type)
        return records[slice(*np.searchsorted(records["time"], [start, stop]))]
