"""Having glibc give memory back, in a process that runs for months on many threads."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def return_freed_memory() -> None:
    """By default each thread keeps a heap of its own, as large as the largest job it has run."""
    if platform.libc_ver()[0] == "glibc":
        settings = {_ARENA_MAX: 2, _MMAP_THRESHOLD: 4 << 20, _TRIM_THRESHOLD: 8 << 20}
        for option, value in settings.items():
            ctypes.CDLL(None).mallopt(option, value)
