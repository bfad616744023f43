import bz2
import gzip
import io
import lzma
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exuberance.errors import InputError
from exuberance.files import read_file

TEXT = "Date,Clôture\n2024-01-30,10.5\n2024-01-31,11.25\n"
DATA = TEXT.encode()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


READABLE = {
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "carriage returns": DATA.replace(b"\n", b"\r"),
    "doubled carriage returns": DATA.replace(b"\n", b"\r\r\n"),
    "full-width digits": TEXT.replace("1", "\uff11").encode(),
    "gzip": gzip.compress(DATA),
    "bzip2": bz2.compress(DATA),
    "xz": lzma.compress(DATA),
    "gzip in zip": zipped({"README.txt": b"Prices", "a.csv.gz": gzip.compress(DATA)}),
    "padded": DATA + b"\x1a\x00\x00",
    "zip": zipped({"a/": b"", "a/b.csv": DATA, "__MACOSX/a/._b.csv": b"x"}),
}
UNREADABLE = {
    "is empty": b" \n",
    "not text": bytes(range(256)),
    "cut short": gzip.compress(DATA)[:-12],
    "damaged": zipped({"a.csv": DATA})[:40],
    "2 files": zipped({"a.csv": DATA, "b.csv": DATA}),
    "spreadsheet is damaged": zipped({"[Content_Types].xml": b""}),
    "Parquet file is cut short": b"PAR1\x15\x04",
    "JSON is cut short": gzip.compress(b"[[1700000000,2.5],[1700000060,2.5]"),
    "HTML or XML, which is not read": b"<!DOCTYPE html><p>Log in",
    "No row has both": b"Date,Close\n",
    "has one cell": b"Date\n2024-01-30\n",
}


@pytest.mark.parametrize("form", READABLE)
def test_encodings_and_archives_give_the_same_prices(read, form):
    assert read(READABLE[form]).frame["close"].tolist() == [10.5, 11.25]


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_file_is_refused_with_its_cause(refusal, cause):
    assert cause in refusal(UNREADABLE[cause])


def test_a_code_page_is_assumed_aloud_and_can_be_set(read, refusal):
    assert "Windows-1252" in read(TEXT.encode("cp1252")).notes[0]
    russian = "Дата;Открытие;Закрытие\n31.01.2024;1,5;2,5\n".encode("cp1251")
    assert read(russian, encoding="cp1251").frame.iloc[0].to_dict() == {"open": 1.5, "close": 2.5}
    assert "Windows-1251" in read(russian).notes[0]
    assert read("日付,始値,終値\n2024/1/31,1,2\n".encode("cp932")).frame["close"].tolist() == [2]
    assert "not valid utf-8" in refusal(russian, encoding="utf-8")
    assert "not a text encoding" in refusal(russian, encoding="rot13")


def test_a_path_must_name_a_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_file(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_file(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
def test_the_limit_bounds_the_unpacked_size(tmp_path, pack):
    data = DATA + b"\n" * 5000
    path = tmp_path / "prices"
    path.write_bytes(pack(data))
    assert len(read_file(path, max_bytes=len(data)).frame) == 2
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_file(path, max_bytes=1000)


def test_an_endless_stream_is_refused_at_the_limit():
    class Endless:
        def read(self, size):
            return b"1" * size

    with pytest.raises(InputError, match="limit of 2 MiB"):
        read_file(Endless(), max_bytes=2 * 2**20)


@settings(max_examples=100)
@given(st.sampled_from(list(READABLE.values())), st.integers(0, 300), st.binary(max_size=6))
def test_damage_raises_nothing_but_input_error(read, data, place, noise):
    place %= len(data)
    with suppress(InputError):
        read(data[:place] + noise + data[place + 1 :])
