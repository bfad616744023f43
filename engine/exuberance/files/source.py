"""From a path or a stream to UTF-8 text: the size limit, archives and encodings."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import IO, BinaryIO

from exuberance.errors import InputError
from exuberance.files.notes import Notes, listing

Source = str | os.PathLike[str] | BinaryIO

MAX_BYTES = 512 * 2**20

_OTHER_FORMATS = {
    "a spreadsheet": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1",
    "Arrow": rb"ARROW1",
    "PDF": rb"%PDF-",
    "JSON": rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|-?[\d.]+\s*[,\]]))',
    "HTML or XML": rb"(?i)\s*<(!doctype|html|\?xml|table)",
    "an archive other than gzip or zip": rb"(?s)BZh\d1AY|\xfd7zXZ|7z\xbc|\x28\xb5\x2f|.{257}ustar",
}
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_WIDE_FORMS = re.compile("[\xa0\u2000-\u200a\u202f\u3000\uff01-\uff5e]+")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, ValueError, OverflowError)


def load_text(source: Source, encoding: str | None, max_bytes: int, notes: Notes) -> bytes:
    """Return the source's text as UTF-8 with plain line ends."""
    data = _unpack(_load(source, max_bytes), max_bytes)
    _refuse_other_formats(data)
    data = _to_utf8(data, encoding, notes).rstrip(b"\x00\x1a")
    _refuse_other_formats(data)
    if not data or data.isspace():
        raise InputError("The file is empty; export it again.")
    if len(_CONTROL.findall(data, endpos=4096)) > len(data[:4096]) / 100:
        raise InputError("The file is not text; save it as CSV, or set encoding.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _load(source: Source, max_bytes: int) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            return _read(source, max_bytes)
        path = Path(source).expanduser()
        if path.is_dir():
            raise InputError(f"{str(path)!r} is a folder; name a file in it.")
        _check_size(path.stat().st_size, max_bytes)
        with path.open("rb") as stream:
            return _read(stream, max_bytes)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        name = repr(str(source)) if isinstance(source, str | os.PathLike) else "the file"
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {cause}; check the path.") from error


def _read(stream: IO[bytes] | io.BufferedIOBase, max_bytes: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(2**20):
        buffer.write(chunk.encode() if isinstance(chunk, str) else chunk)
        _check_size(buffer.tell(), max_bytes)
    return buffer.getvalue()


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes // 2**20:,} MiB" if max_bytes % 2**20 == 0 else f"{max_bytes:,} bytes"
        raise InputError(f"The file holds more than the limit of {limit}; split it into parts.")


def _unpack(data: bytes, max_bytes: int) -> bytes:
    try:
        if data.startswith(b"\x1f\x8b"):
            return _read(gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _unzip(zipfile.ZipFile(io.BytesIO(data)), max_bytes)
    except InputError:
        raise
    except (*_ARCHIVE_ERRORS, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            "The archive is cut short, damaged or encrypted; fetch it again or unpack it first."
        ) from error
    return data


def _unzip(archive: zipfile.ZipFile, max_bytes: int) -> bytes:
    # Desktop archivers add hidden files of their own.
    names = [name for name in archive.namelist() if not re.search(r"(^|/)\.[^./]|/$", name)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError("The file is a spreadsheet, not delimited text; save it as CSV.")
    if len(names) != 1:
        held = f"{len(names)} files ({listing(names)})" if names else "no file"
        raise InputError(f"The zip holds {held}; give one file at a time.")
    member = archive.getinfo(names[0])
    # zipfile bounds the output of each read for these two methods only.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The zip is packed by a method other than deflate; unpack it first.")
    _check_size(member.file_size, max_bytes)
    with archive.open(member) as stream:
        return _read(stream, max_bytes)


def _refuse_other_formats(data: bytes) -> None:
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, data[:1024]):
            raise InputError(f"The file is {name}, not delimited text; save it as CSV.")


def _to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = _marked_encoding(data) or encoding
    if not encoding and data.isascii():
        return data
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The file is not valid {encoding} text; set encoding, or save it as UTF-8 CSV."
            ) from error
        notes.add("The text is not UTF-8 and was read as Windows-1252; set encoding to change it.")
        text = data.decode("cp1252", errors="replace")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{encoding!r} is not a text encoding; set encoding to one such as utf-8 or cp1252."
        ) from error
    text = _WIDE_FORMS.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return _INVISIBLE.sub("", text).replace("\u2212", "-").encode(errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
