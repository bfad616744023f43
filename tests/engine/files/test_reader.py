import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exuberance.errors import InputError
from exuberance.files import read_prices, read_trades

TRADES = ["1706724000,5,1", "1706724007,7,2", "1706724007,6,3", "1706724007,6,3", "1706724100,8,4"]


def stream(*lines):
    return io.BytesIO("\n".join(lines).encode())


def test_prices_are_floats_on_an_ascending_utc_index():
    frame = read_prices(stream("Volume,Close,Date", "7,2,2024-01-31", "8,1,2024-01-30"))
    index = pd.date_range("2024-01-30", periods=2, tz="UTC", name="time", unit="us")
    expected = pd.DataFrame({"close": [1.0, 2.0], "volume": [8.0, 7.0]}, index)
    pd.testing.assert_frame_equal(frame, expected, check_freq=False)
    assert frame.attrs["notes"] == ("The file runs newest first and was reversed.",)


def test_skipped_rows_of_data_bring_a_warning():
    rows = ["2024-01-29,1", "2024-01-30,", "2024-01-31,2", "2024-01-31,2"]
    with pytest.warns(UserWarning, match=r"no price \(line 3\).*repeating.*\(line 4\)"):
        assert read_prices(stream("date,close", *rows))["close"].tolist() == [1, 2]


def test_two_prices_at_one_time_are_refused(refusal):
    text = "date,close\n2024-01-30,1\n2024-01-31,2\n2024-01-30,3\n"
    assert "Lines 2 and 4 give two prices, 1.0 and 3.0, for 2024-01-30" in refusal(text)


@pytest.mark.parametrize("direction", [1, -1])
def test_trades_at_one_time_keep_their_sequence(direction):
    frame = read_trades(stream("time,price,qty", *TRADES[::direction]))
    assert frame.to_dict("list") == {"price": [5, 7, 6, 6, 8], "size": [1, 2, 3, 3, 4]}


def test_trades_without_sizes_have_missing_ones():
    assert read_trades(stream("time,price", "1706724000,5"))["size"].isna().all()


@pytest.mark.parametrize(
    ("header", "seconds", "kind"),
    [
        ("time,price,volume", [0, 60, 120, 300], "prices"),
        ("time,price,volume", [0, 3610, 7195, 10803], "prices"),
        ("time,price,volume", [0, 7, 7, 100], "trades"),
        ("time,price,size", [0, 1, 2, 3], "trades"),
        ("time,price,amount", [0, 86400, 172800], "prices"),
        ("time,close,volume", [0, 7, 9, 100], "prices"),
    ],
)
def test_the_kind_follows_from_names_and_spacing(read, header, seconds, kind):
    rows = [f"{1706724000 + second},1.5,2" for second in seconds]
    assert read("\n".join([header, *rows])).kind == kind


CELLS = [
    *("date", "time", "close", "price", "high", "low", "size", "symbol", "year", "month", "ABC"),
    *("2024-01-31", "01/02/03", "31 Jan 2024 9:30 pm", "9999-12-31", "2024-02-30", "09:30"),
    *("1706724000", "1706724000000", "20240131", "45322", "2024", "9" * 19, "1e999", "0", "-1"),
    *("1.5", "1,5", "1.234", "", " ", "null", '"', "é", "\x00"),
]


@settings(max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=6), max_size=6),
    st.sampled_from(",; "),
    st.sampled_from([{}, {"timezone": "Europe/London"}, {"time_column": "2"}, {"kind": "trades"}]),
)
def test_any_table_is_read_in_order_or_raises_input_error(read, rows, separator, options):
    with suppress(InputError):
        frame = read("\n".join(map(separator.join, rows)), **options).frame
        assert len(frame)
        assert frame.index.is_monotonic_increasing
