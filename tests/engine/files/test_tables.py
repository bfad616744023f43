import io

import numpy as np
import pandas as pd
import pytest

from exuberance.errors import InputError
from exuberance.files import read_table

MONTHS = pd.date_range("2022-01-01", periods=24, freq="MS", tz="UTC", name="time", unit="us")


def table_of(*lines):
    return read_table(io.BytesIO("\n".join(lines).encode()))


@pytest.mark.parametrize("second", [["2022, 9, 9", "2023, 9, 9"], ["202201, 9, 9", "202202, 9, 9"]])
def test_titles_a_second_table_and_a_footer_are_passed_over(second):
    rows = [f"{month:%Y%m},  {-n / 4:.2f},  0.10" for n, month in enumerate(MONTHS)]
    title = ["Made from the 202312 database.", "Rates are monthly, in percent.", ""]
    table = table_of(
        *title, ",A-B,C", *rows, "", " Other: ", ",A-B,C", *second, "", "Copyright 2024"
    )
    expected = pd.DataFrame({"A-B": -np.arange(24) / 4, "C": 0.1}, MONTHS)
    pd.testing.assert_frame_equal(table, expected, check_freq=False)
    assert "second table" in " ".join(table.attrs["notes"])


def test_percent_signs_are_reported_and_words_left_out():
    table = table_of(
        "Month;Fund;Name;Rate (%);Index",
        "Feb 2024;(0,5%);x;-99,99;n/a",
        "Month;Fund;Name;Rate (%);Index",
        "Jan 2024;1,2%;x;3;7",
    )
    np.testing.assert_array_equal(table, [[1.2, 3, 7], [-0.5, np.nan, np.nan]])
    assert table.attrs["percent"] == ("Fund", "Rate (%)")


def test_years_by_months_become_one_column():
    header = ",".join(["Year", *MONTHS[:12].strftime("%b"), "YTD"])
    table = table_of(header, "2023,13%,14%" + "," * 11 + "9%", "2022,1,2,3,4,5,6,7,8,9,10,11,12,9")
    assert table["value"].to_dict() == dict(zip(MONTHS, range(1, 15), strict=False))


def test_lost_rows_warn_and_clashing_ones_are_refused():
    with pytest.warns(UserWarning, match="'Mean' .line 4"):
        assert len(table_of("Month,A", "2024-01,1", "2024-02,2", "Mean,1.5")) == 2
    with pytest.raises(InputError, match="Lines 2 and 3 give different values"):
        table_of("Month,A", "2024-01,1", "2024-01,2")


def test_the_fama_french_factors(reference_data):
    path = reference_data / "classic/F-F_Research_Data_Factors.csv"
    table, plain = read_table(path), pd.read_csv(path, index_col=0, nrows=1192)
    assert (list(table), str(table.index[-1].date())) == (list(plain), "2025-10-01")
    np.testing.assert_allclose(table, plain)
