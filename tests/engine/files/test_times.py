import pandas as pd
import pytest


def file_of(*times, header="time"):
    return f"{header};price\n" + "".join(f"{time};{n}.5\n" for n, time in enumerate(times))


def utc(*times):
    return [pd.Timestamp(time, tz="UTC") for time in times]


SPELLINGS = {
    "2024-01-31": [
        *("2024-01-31", "2024/1/31", "2024.01.31", "20240131", "31.01.2024", "1/31/2024"),
        *("31-Jan-24", "Jan 31, 2024", "Wednesday, January 31st, 2024", "31JAN2024", "45322"),
        *("31 janv. 2024", "31 de enero de 2024", "2024年1月31日", "20240131.0"),
    ],
    "2024-10-01": ["2024-10", "202410", "Oct 2024", "Oct-24", "10/2024", "2024Q4", "2024M10"],
    "2024-01-31 18:00": [
        *("2024-01-31 18:00", "2024-01-31T18:00:00Z", "2024-01-31 18:00:00 UTC", "45322.75"),
        *("2024-01-31T13:00:00-05:00", "2024-01-31 13:00 EST", "1/31/2024 6:00 PM"),
        *("1706724000", "1706724000000", "1706724000000000", "1706724000000000000"),
        *("1.706724000e9", "202401311800", "20240131180000", "20240131 180000"),
        *("Wed, 31 Jan 2024 18:00:00 GMT", "Wed Jan 31 18:00:00 UTC 2024"),
        "31.1.2024 18.00.00",
        "Wed Jan 31 2024 19:00:00 GMT+0100 (Central European Standard Time)",
    ],
    "2024-01-31 00:00:01.25": [
        "1706659201.25",
        "31/01/2024 12:00:01.250 am",
        "1706659201,25",
        "20240131 000001 2500000",
    ],
    "1871-10-01": ["1871.1", "1871-10-01"],
    "1950-01-03": ["-630979200", "-630979200000", "03-Jan-50"],
}


@pytest.mark.parametrize(
    ("cell", "meant"), [(cell, meant) for meant, cells in SPELLINGS.items() for cell in cells]
)
def test_spellings_of_a_time(read, cell, meant):
    assert list(read(file_of(cell)).frame.index) == utc(meant)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,Close\n2024-01-31,09:30,1.5\n",
        "Time,Close,Date\n9:30 AM,1.5,01/31/2024\n",
        "<DATE>,<TIME>,<CLOSE>\n20240131,093000,1.5\n",
        "Date,Time,Close\n45322,09:30:00,1.5\n",
        "Year,Month,Day,Time,Close\n2024,1,31,09:30,1.5\n",
        "2024.01.31,09:30,1.5\n",
        "Time (UTC+9),Close\n2024-01-31 18:30,1.5\n",
        "Date,Time (CT),Close\n2024-01-31,03:30,1.5\n",
        "Date,Close\n20240131 04:30:00 US/Eastern,1.5\n",
        "Date,Time,Close\n2024-01-31 00:00:00,09:30:00,1.5\n",
        "Date,Time,Close\n1/31/2024 12:00:00 AM,12/30/1899 9:30:00 AM,1.5\n",
        "Year,Month,Day,Hour,Minute,Second,Close\n2024,1,31,9,30,0,1.5\n",
    ],
)
def test_a_time_in_several_parts(read, text):
    assert read(text).frame["close"].to_dict() == {utc("2024-01-31 09:30")[0]: 1.5}


CLOCKS = {
    "digits": lambda time: f"{time.hour}{time:%M%S.%f}",
    "digits to the millisecond": lambda time: f"{time.hour}{time:%M%S%f}"[:-3],
    "seconds": lambda time: (time - time.normalize()).total_seconds(),
    "milliseconds": lambda time: (time - time.normalize()) // pd.Timedelta("1ms"),
    "fraction of a day": lambda time: f"{(time - time.normalize()) / pd.Timedelta('1D'):.11f}",
    "under a spreadsheet's first day": lambda time: f"1899-12-30 {time:%H:%M:%S.%f}",
    "a whole spreadsheet time": lambda time: 25569 + time.timestamp() / 86_400,
}


@pytest.mark.parametrize("opening", ["09:30", "16:00"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_time_of_day_is_never_lost_or_taken_for_a_date(read, clock, opening):
    times = pd.date_range(f"2024-01-31 {opening}", periods=40, freq="7250ms", tz="UTC")
    rows = "".join(f"{time.date()},{CLOCKS[clock](time)},1.5\n" for time in times)
    assert list(read("Date,Time,Price\n" + rows, kind="trades").frame.index) == list(times)


def test_hours_and_minutes_that_look_like_years_are_a_time_of_day(read):
    text = "Date,Time,Close\n2024-01-31,1930,1.5\n2024-01-31,2000,2.5\n"
    assert list(read(text).frame.index) == utc("2024-01-31 19:30", "2024-01-31 20:00")


@pytest.mark.parametrize(("name", "cell"), [("time_idx", 7), ("time", 20240131)])
def test_other_numbers_beside_a_date_are_no_time_of_day(read, name, cell):
    text = f"date,{name},close\n2024-01-31,{cell},1.5\n"
    assert list(read(text).frame.index) == utc("2024-01-31")


def test_day_or_month_first_is_never_guessed(read, refusal):
    text = file_of("01/02/2024", "02/02/2024", "03/02/2024")
    assert "'01/02/2024' on line 2; set date_order" in refusal(text)
    assert read(text, date_order="dmy").frame.index[-1] == utc("2024-02-03")[0]
    assert read(text, date_order="mdy").frame.index[-1] == utc("2024-03-02")[0]
    assert "on line 3" in refusal(file_of("13/02/2024", "02/14/2024"))
    assert "year may come first" in refusal(file_of("24/01/15", "24/01/16", "24/01/17"))
    assert read(file_of("24/01/15"), date_order="ymd").frame.index[0] == utc("2024-01-15")[0]
    assert "date_order cannot be" in refusal(text, date_order="day")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y"])
@pytest.mark.parametrize("step", ["D", "MS"])
def test_a_later_date_or_even_spacing_settles_the_order(read, spelling, step):
    days = pd.date_range("2020-03-01", periods=30, freq=step, tz="UTC")
    assert list(read(file_of(*days.strftime(spelling))).frame.index) == list(days)


def test_unix_times_may_change_unit_or_cross_1970(read):
    joined = read(file_of(1735603200000, 1735689600000000))
    assert list(joined.frame.index) == utc("2024-12-31", "2025-01-01")
    early = read(file_of(864_000_000, *range(0, 10**12, 10**11)))
    assert list(early.frame.index[:2]) == utc("1970-01-01", "1970-01-11")


def test_times_rounded_by_a_spreadsheet_are_refused(refusal):
    assert "lost its last digits" in refusal(file_of("1.70672E+12", "1.70672E+12"))


def test_timezone_applies_only_to_times_that_carry_none(read, refusal):
    text = file_of("2024-01-31 09:30", "2024-02-01 09:30+01:00", "2024-07-01 09:30")
    expected = utc("2024-01-31 14:30", "2024-02-01 08:30", "2024-07-01 13:30")
    assert list(read(text, timezone="America/New_York").frame.index) == expected
    assert list(read(file_of(1706724000), timezone="+09:00").frame.index) == utc("2024-01-31 18:00")
    assert "not a time zone" in refusal(text, timezone="Atlantis")
    assert "'IST'" in refusal(file_of("2024-01-31 09:30 IST"))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_autumn_hour_is_told_apart_by_order(read, direction):
    clock = [f"2023-11-05 {time}" for time in ("00:50", "01:40", "01:40", "01:10", "02:05")]
    frame = read(file_of(*clock[::direction]), timezone="America/New_York", kind="trades").frame
    assert list(frame.index.strftime("%H:%M")) == ["04:50", "05:40", "05:40", "06:10", "07:05"]


def test_a_time_that_the_zone_does_not_settle_is_refused(refusal):
    zone = "America/New_York"
    assert "happens twice" in refusal(file_of("2023-11-05 01:30"), timezone=zone)
    assert "skip 2023-03-12 02:30" in refusal(file_of("2023-03-12 02:30"), timezone=zone)
