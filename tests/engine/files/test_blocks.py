"""A file gives the same rows and notes wherever its blocks and chunks are cut."""

import io

import numpy as np
import pandas as pd
import pytest

from exuberance.files import open_file, scratch, sorting, table

_RANDOM = np.random.default_rng(0)
_SECONDS = np.sort(_RANDOM.integers(0, 25, 60))
TRADES = [f"{1706724000 + second},{n}.5,1" for n, second in enumerate(_SECONDS)]
_AUTUMN = pd.date_range("2023-11-05 04:00Z", periods=40, freq="5min").tz_convert("America/New_York")
_DAYS = pd.date_range("2024-01-01", periods=40, freq="8h")
FILES = {
    "sorted": ["time,price,size", *TRADES],
    "newest first": ["time,price,size", *TRADES[::-1]],
    "shuffled": ["time,price,size", *_RANDOM.permutation(TRADES)],
    "faulty": [
        "time,price,size,note",
        *(f'{row},"é\r\né"' if n % 7 else "1706724000,,,\r\n" for n, row in enumerate(TRADES)),
        "1706724099,1",
    ],
    "a late proof of the order": ["time,close", *(f"{day:%d/%m/%Y %H:%M},1" for day in _DAYS)],
    "a late proof of the mark": ["time;close", *(f"{d};1.250" for d in _DAYS), "2025-01-01;1,5"],
    "clocks without zeros": [
        "date,time,close",
        *(f"20240131,{n * 500},1" for n in (*range(12), 200)),
    ],
    "an hour twice": ["Time (ET),close", *(f"{t:%F %T},{n}" for n, t in enumerate(_AUTUMN[::-1]))],
}


@pytest.fixture
def cut_finely(monkeypatch):
    def cut():
        monkeypatch.setattr(scratch, "PIECE_BYTES", 7)
        monkeypatch.setattr(table, "BLOCK_BYTES", 100)
        monkeypatch.setattr(sorting, "CHUNK_ROWS", 8)
        monkeypatch.setattr(sorting, "_STRIDE", 2)

    return cut


@pytest.mark.parametrize("name", FILES)
def test_cuts_change_nothing(read, cut_finely, name):
    whole = read("\r\n".join(FILES[name]))
    cut_finely()
    parted = read("\r\n".join(FILES[name]))
    pd.testing.assert_frame_equal(parted.frame, whole.frame)
    assert sorted(parted.notes) == sorted(whole.notes)


def test_chunks_are_small_and_never_part_a_time(cut_finely):
    cut_finely()
    with open_file(io.BytesIO("\n".join(FILES["shuffled"]).encode())) as file:
        chunks = [chunk.index for chunk in file.chunks()]
    assert (sum(map(len, chunks)), file.rows) == (60, 60)
    assert max(map(len, chunks)) < 30
    assert sum(chunk.nunique() for chunk in chunks) == len(set(_SECONDS))
