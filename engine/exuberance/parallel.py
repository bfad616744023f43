"""Spreading independent pieces of work over threads, with progress."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from exuberance.inputs import whole_number

Progress: TypeAlias = Callable[[float], object]
"""Called with the share of the work done, from 0 to 1. An exception from it stops the work."""

_Piece = TypeVar("_Piece")
_Outcome = TypeVar("_Outcome")


def thread_count(threads: int | None) -> int:
    """Return ``threads``, or by default the number of cores this process may use."""
    if threads is not None:
        return whole_number(threads, "threads", 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def part_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    """Return the callback for one of several equal parts of a task, counted from 0."""
    return None if progress is None else lambda share: progress((part + share) / parts)


def map_in_threads(
    work: Callable[[_Piece], _Outcome],
    pieces: Sequence[_Piece],
    threads: int | None,
    progress: Progress | None = None,
) -> Iterator[_Outcome]:
    """Yield ``work(piece)`` for each piece in order.

    Callers cut the pieces without regard to the thread count, so results do not depend on it.
    """
    workers = min(thread_count(threads), len(pieces))
    outcomes = map(work, pieces) if workers <= 1 else _pooled(work, pieces, workers)
    for done, outcome in enumerate(outcomes, start=1):
        if progress is not None:
            progress(done / len(pieces))
        yield outcome


def _pooled(
    work: Callable[[_Piece], _Outcome], pieces: Sequence[_Piece], workers: int
) -> Iterator[_Outcome]:
    # Few pieces are submitted ahead, which bounds both memory and the wait after a cancellation.
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[_Outcome]] = deque()
        for piece in pieces:
            pending.append(pool.submit(work, piece))
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
