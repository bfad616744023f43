"""JSON and JSON Lines, read a record at a time."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

from exuberance.errors import InputError
from exuberance.files.formats.shapes import is_record, tables_in
from exuberance.files.formats.tables import choose, csv_pieces
from exuberance.files.notes import Notes, quote
from exuberance.files.scratch import PIECE_BYTES

# Comments, and the fences around text that was copied from a page, count as space.
_SPACE = r"(?:[\s,]++|(?://|```)[^\n]*+)*+"
SIGNATURE = re.compile((_SPACE + r'(\{\s*["}]|\[\s*([\[\]{"]|null|-?[\d.]+\s*[,\]]))').encode())

_LARGEST_OBJECT = 64 * 2**20
_RECORDS_NAMED = 5000
_WITHIN = " > "
_USUAL_NAMES = re.compile(r"(?i)prices?|ohlcv?|candles|klines|bars|trades|data|results?")
_BETWEEN = re.compile(_SPACE + r"(?:(\[)(?=\s*(?:[\[\]{]|\Z))|(\]))?")
# Numbers stay as they are written.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)


def as_csv(file: IO[bytes], wanted: str | None, notes: Notes) -> tuple[bool, Iterator[bytes]]:
    """Return whether the records name their values, and their table."""
    records = _records(_values(file), wanted, notes)
    start = list(islice(records, _RECORDS_NAMED))
    if not any(start):
        raise InputError("The JSON holds no records; export it again.")
    if not any(isinstance(record, dict) for record in start):
        return False, csv_pieces(_all_of(list, chain(start, records)))
    names = list(dict.fromkeys(chain.from_iterable(map(_flat, _all_of(dict, start)))))
    leaves = [name.rpartition(_WITHIN)[2] for name in names]
    counts = Counter(leaves)
    header = [leaf if counts[leaf] == 1 else name for name, leaf in zip(names, leaves, strict=True)]
    rows = _rows(_all_of(dict, chain(start, records)), names, notes)
    return True, csv_pieces(chain([header], rows))


def _values(file: IO[bytes]) -> Iterator[Any]:
    """Yield the objects and the arrays of plain values, however deep in arrays they lie."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    text, place, depth, line, ended = "", 0, 0, 1, False
    while True:
        between = _BETWEEN.match(text, place)
        assert between
        rest = len(text) - between.end()
        if between.lastindex and (ended or rest > PIECE_BYTES // 4):
            place, depth = between.end(), depth + (1 if between[1] else -1)
            continue
        if ended and not rest:
            break
        if ended or rest > PIECE_BYTES // 4:
            try:
                value, place = _DECODER.raw_decode(text, between.end())
            except json.JSONDecodeError as error:
                if ended or len(text) - error.pos > PIECE_BYTES // 4:
                    raise _damaged(line + error.lineno - 1, error.msg) from error
            except RecursionError as error:
                raise _damaged(line, "nested too deeply") from error
            else:
                yield value
                continue
        if len(text) - place > _LARGEST_OBJECT:
            raise InputError(
                f"A JSON object holds more than the limit of {_LARGEST_OBJECT >> 20} MiB; "
                "save its records as one array, or as JSON Lines."
            )
        piece = file.read(max(PIECE_BYTES, len(text) - place))
        line += text.count("\n", 0, place)
        text, place, ended = text[place:] + decoder.decode(piece), 0, not piece
    if depth:
        raise _damaged(line + text.count("\n"), "its brackets do not match")


def _damaged(line: int, cause: str) -> InputError:
    return InputError(f"Line {line}: the JSON is cut short or damaged ({cause}); export it again.")


def _records(values: Iterator[Any], wanted: str | None, notes: Notes) -> Iterator[Any]:
    """Yield the records, taking them out of the objects that wrap them, if any do."""
    first = list(islice(values, 1))
    if not first or is_record(first[0]):
        yield from chain(first, values)
        return
    for value in chain(first, values):
        if tables := tables_in(value):
            likely = list(filter(_USUAL_NAMES.fullmatch, tables))
            yield from tables[choose(list(tables), likely, wanted, "table", notes)]
        else:
            notes.add("Some of the JSON objects hold no records.")


def _all_of(kind: type, records: Iterable[Any]) -> Iterator[Any]:
    for number, record in enumerate(records, 1):
        if record and not isinstance(record, kind):
            raise InputError(
                f"Record {number} of the JSON, {quote(str(record))}, is unlike the others; "
                "write every record as an object, or every one as an array."
            )
        yield record or kind()


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, prefix + name + _WITHIN)
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def _rows(records: Iterable[dict[str, Any]], names: list[str], notes: Notes) -> Iterator[Any]:
    known = set(names)
    for record in records:
        flat = record if record.keys() <= known else _flat(record)
        if flat is not record and (late := flat.keys() - known):
            notes.add(
                f"Fields such as {quote(min(late))}, which the first {_RECORDS_NAMED:,} records "
                "lack, were not read.",
                topic="late fields",
            )
        yield map(flat.get, names)
