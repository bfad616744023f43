"""Spreadsheets, JSON, Parquet and Feather give what the same table gives as text."""

import gzip
import io
import json
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exuberance.errors import InputError
from exuberance.files import read_file
from exuberance.files.formats import records

BARS = pd.DataFrame(
    {
        "open": [10.0, 11.125, 12.0],
        "high": [12.0, 13.0, 14.5],
        "low": [9.0, 10.0, 11.0],
        "close": [11.125, 12.0, 0.1 + 13.2],
        "volume": [5.0, 7e12, 600.0],
    },
    pd.date_range("2024-01-29", periods=3, tz="UTC", name="time", unit="us"),
)
SECONDS = (BARS.index.asi8 // 10**6).tolist()
ARRAYS = [[time * 1000, *bar] for time, bar in zip(SECONDS, BARS.to_numpy().tolist(), strict=True)]
OBJECTS = [dict(zip("tohlcv", row, strict=True)) for row in ARRAYS]


def written(write, **arguments):
    buffer = io.BytesIO()
    write(buffer, **arguments)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def json_lines(values):
    return "\n".join(map(json.dumps, values))


SHEET = [["Date", *BARS], *BARS.tz_localize(None).reset_index().to_numpy().tolist()]
FORMS = {
    "xlsx": workbook(Notes=[["Made in", 2024]], Empty=[], Prices=[["A title"], [], *SHEET]),
    "xlsx with text in one column": workbook(A=[[line] for line in BARS.to_csv().splitlines()]),
    "Parquet": written(BARS.to_parquet),
    "Parquet in a zone": written(BARS.tz_convert("Asia/Tokyo").rename_axis(None).to_parquet),
    "Parquet of floats": written(pd.DataFrame(OBJECTS, dtype=float).assign(n="a,b").to_parquet),
    "Feather": written(BARS.reset_index().to_feather),
    **{
        f"pandas {orient}": BARS.to_json(orient=orient, date_format="iso", double_precision=15)
        for orient in ("columns", "index", "split", "table")
    },
    "pandas with row numbers": pd.DataFrame(OBJECTS).to_json(double_precision=15),
    "arrays": json.dumps(ARRAYS, indent=2),
    "arrays under a header": json.dumps([list("tohlcv"), *ARRAYS]),
    "objects": json.dumps(OBJECTS).encode("utf-16"),
    "nested objects": json.dumps([{"event": "bar", "bar": bar} for bar in OBJECTS]),
    "wrapped": json.dumps({"error": [], "result": {"PAIR": ARRAYS, "last": SECONDS[-1]}}),
    "columns": json.dumps({"s": "ok", **pd.DataFrame(OBJECTS).to_dict("list")}),
    "deep columns": json.dumps(
        {"chart": [{"timestamp": SECONDS, "indicators": {"quote": [BARS.to_dict("list")]}}]}
    ),
    "keyed by date": json.dumps(
        {
            "About": {"Last refreshed": "2024-01-31"},
            "Daily": {
                f"{day:%F}": {f"{n}. {name}": str(bar[name]) for n, name in enumerate(BARS, 1)}
                for day, bar in BARS[::-1].iterrows()
            },
        }
    ),
    "lines of objects": gzip.compress(json_lines(OBJECTS).encode()),
    "fenced": f"```json\n// exported\n{json.dumps(OBJECTS)}\n```",
    "lines of arrays": json_lines(ARRAYS),
    "lines of pages": json_lines([ARRAYS[:2], [], ARRAYS[2:]]),
    "lines of replies": json_lines([{"data": OBJECTS[:2]}, {"data": OBJECTS[2:]}]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bars(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]).frame, BARS, check_freq=False, rtol=1e-14)


def test_json_is_read_alike_wherever_its_pieces_end(read, monkeypatch):
    monkeypatch.setattr(records, "PIECE_BYTES", 64)
    for form in ("arrays", "nested objects", "wrapped", "lines of pages"):
        np.testing.assert_array_equal(read(FORMS[form]).frame, BARS)


def test_one_letter_names_of_trades_are_not_taken_for_a_bar_or_the_time(read):
    trades = [
        {"s": "ABC", "t": 3_400_000_000 + n, "p": "1.5", "q": "2", "l": 7, "T": time, "c": ["@"]}
        for n, time in enumerate([1706724000000, 1706724000000, 1706724000700])
    ]
    reading = read(json.dumps(trades))
    assert (reading.kind, reading.frame.index[0]) == ("trades", pd.Timestamp("2024-01-31 18:00Z"))
    assert reading.frame.to_dict("list") == {"price": [1.5] * 3, "size": [2] * 3}


def test_several_tables_need_a_choice(read, refusal):
    for content in (workbook(A=SHEET, B=SHEET[:3]), json.dumps({"A": ARRAYS, "B": OBJECTS[:2]})):
        assert "set table to one of: 'A', 'B'" in refusal(content)
        assert len(read(content, table="b").frame) == 2
    pairs = {name: [[row[0], row[n]] for row in ARRAYS] for n, name in ((5, "caps"), (4, "prices"))}
    reading = read(json.dumps(pairs))
    assert reading.frame["close"].equals(BARS["close"])
    assert "not 'caps'" in reading.notes[0]


def test_skipped_rows_are_known_by_their_row_or_record(read):
    assert "no price (line 4)" in read(workbook(A=[[], *SHEET[:2], SHEET[2][:3]])).notes[0]
    assert "no price (line 2)" in read(json_lines([OBJECTS[0], {"t": ARRAYS[1][0]}])).notes[1]


def test_damaged_json_is_refused_with_its_line(refusal):
    assert refusal(json_lines(OBJECTS).replace("13.0", "?")).startswith("Line 2: the JSON")
    assert "unlike the others" in refusal(json.dumps([*OBJECTS, 5]))
    assert "nested too deeply" in refusal('{"a":' * 100_000)


def test_a_stray_cell_cannot_make_a_sheet_vast(refusal):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "Date", 1
    assert "16,384 columns, above the limit" in refusal(written(book.save))


@pytest.mark.parametrize("write", ["to_parquet", "to_excel"])
def test_the_limit_applies_unpacked(write):
    content = written(getattr(pd.DataFrame({"time": ["x" * 100] * 2000}), write))
    with pytest.raises(InputError, match="limit of 100,000 bytes"):
        read_file(io.BytesIO(content), max_bytes=100_000)
    assert len(content) < 100_000


@settings(max_examples=60)
@given(st.sampled_from(list(FORMS)), st.integers(0, 9000), st.binary(max_size=3))
def test_damage_raises_nothing_but_input_error(read, form, place, noise):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    place %= len(data)
    with suppress(InputError):
        read(data[:place] + noise + data[place + len(noise) :])
