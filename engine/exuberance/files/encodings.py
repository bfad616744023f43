"""From text in any encoding to UTF-8 with plain line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain
from typing import IO

from exuberance.errors import InputError
from exuberance.files.names import known_roles
from exuberance.files.notes import Notes
from exuberance.files.scratch import Scratch, peek, pieces

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_CODE_PAGES = (1252, 1250, 1251, 1254, 932, 936, 949, 950)
_WIDE_FORMS = re.compile("[\xa0\u2000-\u200a\u202f\u3000\uff01-\uff5e]+")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")


def to_utf8(file: IO[bytes], encoding: str | None, scratch: Scratch, notes: Notes) -> IO[bytes]:
    """Return the text in a new file."""
    start = peek(file, 4096)
    encoding = _marked_encoding(start) or encoding
    try:
        b"1".decode(encoding or "utf-8", "ignore")
        return _recoded(file, encoding or "utf-8", "strict", scratch)
    except InputError:
        raise
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The file is not valid {encoding} text; set encoding, or save it as UTF-8 CSV."
            ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{encoding!r} is not a text encoding; set encoding to one such as utf-8 or cp1252."
        ) from error
    page = max(_CODE_PAGES, key=lambda page: _names_known(start.decode(f"cp{page}", "replace")))
    notes.add(f"The text is not UTF-8 and was read as Windows-{page}; set encoding to change it.")
    return _recoded(file, f"cp{page}", "replace", scratch)


def _marked_encoding(start: bytes) -> str | None:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _names_known(start: str) -> int:
    """Count the column names that a code page makes sense of. One may be so by chance."""
    return max(known_roles(re.split(r'[,;\t|"\r\n]', start)), 1)


def _recoded(file: IO[bytes], encoding: str, errors: str, scratch: Scratch) -> IO[bytes]:
    length = padding = 0

    def recode() -> Iterator[bytes]:
        nonlocal length, padding
        decoder, waiting = codecs.getincrementaldecoder(encoding)(errors), b""
        file.seek(0)
        for piece in chain(pieces(file), [b""]):
            data = waiting + _plain(decoder.decode(piece, final=not piece))
            # A line end may be cut between two pieces.
            cut = len(data.removesuffix(b"\r").removesuffix(b"\r")) if piece else len(data)
            data, waiting = data[:cut], data[cut:]
            if b"\r" in data:
                data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            content = len(data.rstrip(b"\x00\x1a"))
            length += len(data)
            padding = len(data) - content + (0 if content else padding)
            yield data

    text = scratch.holding(recode(), limited=False)
    text.truncate(length - padding)
    return text


def _plain(text: str) -> bytes:
    if not text.isascii():
        text = _WIDE_FORMS.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
        text = _INVISIBLE.sub("", text).replace("\u2212", "-")
    return text.encode(errors="replace")
