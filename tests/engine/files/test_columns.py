import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def bars():
    random = np.random.default_rng(0)
    close = (100 * np.exp(random.normal(0, 0.02, 40).cumsum())).round(2)
    frame = pd.DataFrame({"open": [100, *close[:-1]], "close": close})
    frame["high"], frame["low"] = frame.max(axis=1) + 0.5, frame.min(axis=1) - 0.5
    frame["volume"] = random.lognormal(5, 1, 40).round(1)
    frame.index = pd.date_range("2024-01-01", periods=40, tz="UTC", name="time")
    return frame[["open", "high", "low", "close", "volume"]]


@pytest.mark.parametrize(
    "text",
    [
        "DATE|CLOSE\n2024-01-30|1.5\n2024-01-31|2.5",
        "date   close\n2024-01-30    1.5 \n2024-01-31  2.5\n",
        "Close \t Date\n1.5\t30 Jan 2024\n2.5\t31 Jan 2024\n",
        "sep=;\nReport\nMade;2025-01-01\n\nDate;Close\n;USD\n2024-01-30;1,5\n\n2024-01-31;2,5\n",
        "Date,Close\n2024-01-30,1.5\n2024-01-31,2.5\nTotal,4\nNo advice, no warranty, none at all",
        "Date,Close\n2024-01-30,1.5\nDate,Close\n2024-01-31,2.5\n",
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,\n2024-01-30,1.5,7\n2024-01-31,2.5,8\n",
        'Date,"Closing\nprice",Note\n2024-01-30,1.5,"a\nb"\n2024-01-31,2.5,\n',
        '"Date","Close"\n"1","2024-01-30",1.5\n"2","2024-01-31",2.5\n',
        ",date,ABC\n0,2024-01-30,1.5\n1,2024-01-31,2.5\n",
        "Date,Price,Last update\n2024-01-30,1.5,today\n2024-01-31,2.5,today\n",
        "Date,Close,Volume\n45321,1.5,7\n45322,2.5,8000000000\n",
        "price,last_trade_id,transact_time\n1.5,7,1706572800000\n2.5,8,1706659200000\n",
        ",0\n2024-01-30,1.5\n2024-01-31,2.5\n",
        "Date,Adj Close,Close\n2024-01-30,1,1.5\n2024-01-31,2,2.5\n",
        "Date,Close,\n2024-01-30,1.5,\n2024-01-31,2.5,\n",
        "Date,Close\n2024-01-30,1.5,\n2024-01-31,2.5,\n",
        "Date,Bitcoin Price (USD),Market Cap\n2024-01-30,1.5,9\n2024-01-31,2.5,9\n",
        "Date,Close,Volume\n2024-01-30,1.5,7\n2024-01-31,2.5,8\n2024-02-01,3",
        "| Date | Close |\n|---|---|\n| 2024-01-30 | 1.5 |\n| 2024-01-31 | 2.5 |\n",
        "2024-01-30,1.5\n2024-01-31,2.5\n",
        "TIME_PERIOD,OBS_VALUE,DECIMALS\n2024-01-30,1.5,4\n2024-01-31,2.5,4\n",
        "end_time,start_time,close\n2024-01-31,2024-01-30,1.5\n2024-02-01,2024-01-31,2.5\n",
    ],
)
def test_the_table_is_found(read, text):
    close = read(text).frame["close"]
    assert close.tolist() == [1.5, 2.5]
    assert list(close.index.day) == [30, 31]


def test_rows_whose_cells_have_shifted_are_refused(refusal):
    assert "Line 3 has 3 cells" in refusal("Date,Close\n2024-01-30,999.5\n2024-01-31,1,002.5\n")
    assert "Line 2 has 3 cells" in refusal("Date,Close\n2024-01-30,1,5\n2024-01-31,2,5\n")
    assert "Line 2 opens a quote" in refusal('Date,Close,Note\n2024-01-30,1,"a\n2024-01-31,2,b\n')


def test_several_price_columns_need_a_choice(read, refusal):
    text = "Date,Gold,Real Price\n2024-01-31,1.5,2.5\n"
    assert "set price_column to one of: 'Gold', 'Real Price'" in refusal(text)
    assert "'ABC', 'C'" in refusal("Date,ABC,C\n2024-01-31,1.5,2.5\n")
    assert "No column is named 'Tin'" in refusal(text, price_column="Tin")
    assert read(text, price_column="gold").frame["close"].tolist() == [1.5]
    assert read(text, price_column="3").frame["close"].tolist() == [2.5]


def test_another_price_does_not_borrow_the_bar_of_the_close(read):
    text = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-31,2,4,1,3,1.5,9\n"
    frame = read(text, price_column="Adj Close").frame
    assert frame.iloc[0].to_dict() == {"close": 1.5, "volume": 9}
    assert len(read(text, price_column="Close").frame.columns) == 5


def test_symbols_are_not_mixed(read, refusal):
    long = "date,symbol,close\n2024-01-30,AAA,1.5\n2024-01-31,BBB,2.5\n"
    assert "Line 3 starts a second symbol" in refusal(long)
    assert "second symbol" in refusal(long.partition("\n")[2])
    assert read(long, symbol="bbb").frame["close"].tolist() == [2.5]
    assert "set symbol to one of: 'AAA', 'BBB'" in refusal(long, symbol="CCC")
    wide = "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2024-01-31,1.5,2.5,7,8\n"
    assert "'Close (A)', 'Close (B)'" in refusal(wide)
    assert read(wide, price_column="Close (B)").frame.iloc[0].to_dict() == {"close": 2.5}


def test_prices_are_not_taken_for_spreadsheet_days(refusal):
    assert "No column holds dates" in refusal("41000.5,5\n40010.5,6\n42010.5,6\n")


def test_the_finer_of_two_time_columns_is_used_unless_told(read):
    text = "date,timestamp,close\n2024-01-31,1706724000,1.5\n2024-01-31,1706727600,1.5\n"
    assert list(read(text).frame.index.hour) == [18, 19]
    assert list(read(text, time_column="date").frame.index.hour) == [0]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "order",
    ["open high low close", "open close high low", "low high open close", "close high low open"],
)
def test_headerless_bars_are_named_by_their_values(read, bars, order, direction):
    text = bars[[*order.split(), "volume"]][::direction].to_csv(header=False)
    pd.testing.assert_frame_equal(read(text).frame, bars, check_freq=False)


def test_a_headerless_adjusted_close_is_not_the_volume(read, bars):
    table = bars.copy()
    table.insert(4, "adjusted", bars["close"] / 4)
    assert read(table.to_csv(header=False)).frame["volume"].tolist() == bars["volume"].tolist()


def test_a_headerless_order_that_values_do_not_settle_needs_names(read, refusal, bars):
    assert "set columns" in refusal(bars[["open", "close"]].to_csv(header=False))
    rising = "2024-01-30,1.0,1.1,1.0,1.1\n2024-01-31,1.1,1.2,1.1,1.2\n"
    assert "set columns" in refusal(rising)
    assert read(rising, columns="time,open,high,low,close").frame["close"].tolist() == [1.1, 1.2]
    assert "No column holds prices" in refusal("2024-01-30,1.5\n", columns="time,-")
    assert "has 6 names" in refusal(rising, columns="time,open,high,low,close,volume")


@pytest.mark.parametrize(
    "order", ["time price size", "time size price", "id price size cost time", "time id price size"]
)
def test_headerless_trades_are_named_by_their_values(read, bars, order):
    table = pd.DataFrame({"price": bars["close"], "size": bars["volume"]})
    table["time"] = 1706724000000 + np.arange(40) ** 3
    table["id"], table["cost"] = 1500000000 + np.arange(40), table["price"] * table["size"]
    reading = read(table[order.split()].to_csv(header=False, index=False))
    assert reading.kind == "trades"
    assert reading.frame.index[0] == pd.Timestamp("2024-01-31 18:00Z")
    np.testing.assert_array_equal(reading.frame, table[["price", "size"]])


@pytest.mark.parametrize("name", ["OpenInt", "Open Int"])
def test_open_interest_does_not_displace_the_open(read, name):
    frame = read(f"Date,Open,High,Low,Close,{name}\n2024-01-31,2,4,1,3,900\n").frame
    assert frame.iloc[0].to_dict() == {"open": 2, "high": 4, "low": 1, "close": 3}


def test_crsps_price_and_prices_in_pence(read):
    assert read("PERMNO,date,PRC,RET\n7,20240131,2.5,0.1\n").frame["close"].tolist() == [2.5]
    assert read("Date,Close\n2024-01-31,212.5p\n").frame["close"].tolist() == [212.5]
