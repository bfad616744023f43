"""gzip, bzip2, xz and zip."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from exuberance.errors import InputError
from exuberance.files.formats.tables import choose
from exuberance.files.notes import Notes
from exuberance.files.scratch import Readable, Scratch, peek, pieces

_MOST_LAYERS = 3
_STREAMS: dict[bytes, Callable[[IO[bytes]], Readable]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file, mode="rb"),
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_DAMAGE = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)
# Desktop archivers add hidden files of their own.
_HIDDEN = re.compile(r"(^|/)\.[^./]|/$")
_PAPERS = re.compile(r"(?i)read_?me|licen[cs]e|metadata|\.(md|pdf|html?|checksum|sha\d*|md5)$")


def unpack(file: IO[bytes], wanted: str | None, scratch: Scratch, notes: Notes) -> IO[bytes]:
    """Return what the file holds, or the file if it is not packed. A workbook stays whole."""
    for _ in range(_MOST_LAYERS):
        with explaining_damage():
            stream = _open(file, wanted, scratch, notes)
            if stream is None:
                break
            packed, file = file, scratch.holding(pieces(stream))
            packed.close()
    return file


@contextmanager
def explaining_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            "The archive is cut short, damaged or encrypted; fetch it again or unpack it first."
        ) from error


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # zipfile bounds the output of each read for these two methods only.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The zip is packed by a method other than deflate; unpack it first.")
    return archive.open(name)


def _open(file: IO[bytes], wanted: str | None, scratch: Scratch, notes: Notes) -> Readable | None:
    start = peek(file, 8)
    for signature, opener in _STREAMS.items():
        if re.match(signature, start):
            return opener(file)
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _HIDDEN.search(name)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        return None
    if not names:
        raise InputError("The zip holds no file; fetch it again.")
    likely = [name for name in names if not _PAPERS.search(name)]
    name = choose(names, likely, wanted, "file", notes)
    scratch.check_size(archive.getinfo(name).file_size)
    return open_member(archive, name)
