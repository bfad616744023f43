"""Temporary files, which keep a large file out of memory, and the limit on their size."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Protocol

from exuberance.errors import InputError

MAX_BYTES = 512 * 2**20
PIECE_BYTES = 2**20


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | str: ...


class Scratch(ExitStack):
    """The files of one reading. They go when it is left."""

    def __init__(self, max_bytes: int) -> None:
        super().__init__()
        self.max_bytes = max_bytes

    def file(self) -> IO[bytes]:
        return self.enter_context(SpooledTemporaryFile(2 * PIECE_BYTES))

    def holding(self, content: Iterable[bytes], *, limited: bool = True) -> IO[bytes]:
        """Return a file of this content, at its start."""
        file = self.file()
        for piece in content:
            write(file, piece)
            if limited:
                self.check_size(file.tell())
        file.seek(0)
        return file

    def check_size(self, size: int) -> None:
        if size > self.max_bytes:
            whole, rest = divmod(self.max_bytes, 2**20)
            limit = f"{self.max_bytes:,} bytes" if rest else f"{whole:,} MiB"
            raise InputError(f"The file holds more than the limit of {limit}; split it into parts.")


def write(file: IO[bytes], data: bytes) -> None:
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        raise InputError(
            f"Cannot write to {gettempdir()}: {error.strerror}; make room, or set TMPDIR."
        ) from error


def pieces(stream: Readable) -> Iterator[bytes]:
    while piece := stream.read(PIECE_BYTES):
        yield piece.encode() if isinstance(piece, str) else piece


def peek(file: IO[bytes], size: int, start: int = 0) -> bytes:
    """Read some bytes, and leave the file at its start."""
    file.seek(start)
    data = file.read(size)
    file.seek(0)
    return data
