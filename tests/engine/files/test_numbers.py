import pytest


def file_of(*prices, separator=";"):
    rows = [f'2024-01-{day:02}{separator}"{price}"' for day, price in enumerate(prices, 1)]
    return "\n".join([f"date{separator}close", *rows])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.5")),
        *((cell, 1234.5) for cell in ("$1,234.50", "1234,5 €", "USD 1234.5", "1.2345e3")),
        *((cell, -2.5) for cell in ("-2.5", "\u22122,5", "(2.50)", "-$2.5", "$-2.5")),
        *((cell, 1_230_000) for cell in ("1.23M", "1,23M", "1230k", "0.00123B", "12,30,000")),
        ("0,125", 0.125),
        ("0", 0),
        ("1.5 BUSD", 1.5),
        ("0.30000000000000004", 0.1 + 0.2),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert read(file_of(cell)).frame["close"].tolist() == [value]


def test_a_mark_that_reads_both_ways_needs_proof_or_the_option(read, refusal):
    assert "Line 2: '1,234' is 1234 or 1.234" in refusal(file_of("1,234", "1,250"))
    assert "set decimal" in refusal(file_of("1.234", "1.250"))
    assert read(file_of("1,234"), decimal=".").frame["close"].tolist() == [1234]
    assert read(file_of("1,234"), decimal=",").frame["close"].tolist() == [1.234]
    assert read(file_of("1.234", "999,5")).frame["close"].tolist() == [1234, 999.5]
    assert read(file_of("1.234", separator=",")).frame["close"].tolist() == [1.234]
    assert read("date;close;change\n2024-01-01;1.234;0,5%").frame["close"].tolist() == [1234]


def test_an_exponent_settles_its_own_mark(read):
    assert read(file_of("0,5", "2.125e-05", "0,25")).frame["close"].tolist() == [
        0.5,
        2.125e-5,
        0.25,
    ]


def test_missing_and_unreadable_prices_are_skipped_by_line(read):
    reading = read(file_of("1.5", "null", ".", "2.5", "about 3", "#N/A", "inf", "4.5"))
    assert reading.frame["close"].tolist() == [1.5, 2.5, 4.5]
    assert reading.notes == (
        "Skipped 3 rows with no price (lines 3-4, 7).",
        "Skipped 2 rows with an unreadable price, such as 'about 3' (lines 6, 8).",
    )


def test_many_unreadable_prices_are_refused(refusal):
    assert "Line 3: 'x' is not a price" in refusal(file_of("1.5", "x", "y", "z"))
