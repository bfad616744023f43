import json

import numpy as np
import pandas as pd
import pytest

from exuberance.errors import InputError
from exuberance.files import ReadOptions, read_file, read_prices, read_trades

# Rows with a price, and the first and last day.
EXTENTS = {
    "classic/nikkei225_daily.csv.gz": (13395, "1965-01-05", "2019-06-10"),
    "cmc_2021/coin_Bitcoin.csv": (2991, "2013-04-29", "2021-07-06"),
    "crix/crix.csv": (2416, "2014-07-31", "2021-03-11"),
    "exports/binance_spot_klines_us.csv": (300, "2025-06-01", "2025-06-02"),
    "exports/coinmarketcap_historical.csv": (300, "2025-02-10", "2025-12-06"),
    "exports/fred_DGS1MO_dots.csv": (286, "2001-07-31", "2002-09-23"),
    "exports/investing_es.csv": (96, "2016-01-01", "2023-12-01"),
    "exports/investing_us.csv": (300, "2023-07-12", "2024-05-06"),
    "exports/metatrader4_EURUSD1440.csv": (300, "2005-08-10", "2006-10-03"),
    "exports/yfinance_multiheader_BTC.csv": (300, "2018-01-01", "2018-10-27"),
    "minutes/bitfinex_BTCUSD_1m_2019-04-02.jsonl": (6942, "2019-03-31", "2019-04-04"),
    "recent/Coinbase-ETH-USD-PT1D-20160517_20260310.json.gz": (3582, "2016-05-19", "2026-03-11"),
    "ticks/XRP_ETH-trades.json.gz": (12477, "2019-10-11", "2019-10-13"),
    "ticks/bitcoincharts_bitstampUSD.csv": (9999, "2011-09-13", "2012-05-31"),
    "ticks/mtgox_2013-01-01.csv": (2331, "2013-01-01", "2013-01-01"),
}


@pytest.mark.parametrize("name", EXTENTS)
def test_rows_and_dates(reference_data, name):
    index = read_file(reference_data / name).frame.index
    assert (len(index), str(index[0].date()), str(index[-1].date())) == EXTENTS[name]


@pytest.mark.parametrize("folder", ["cmc_2018", "exports", "minutes", "recent", "ticks"])
def test_files_need_no_option_and_their_bars_are_coherent(reference_data, folder):
    for path in (reference_data / folder).iterdir():
        reading = read_file(path)
        frame = reading.frame
        assert reading.kind == ("trades" if folder == "ticks" else "prices"), path.name
        if "high" in frame:
            assert frame["close"].between(frame["low"], frame["high"]).mean() > 0.99, path.name


def test_bitcoin_returns_match_hafner_2018_table_2(reference_data):
    frame = read_prices(reference_data / "cmc_2018/bitcoin_price.csv")
    close = frame.loc[:"2017-12-31", "close"]
    returns = np.log(close).diff()
    assert (len(close), round(returns.min(), 3), round(returns.max(), 3)) == (1709, -0.266, 0.357)
    assert frame.loc["2014":, "volume"].notna().all()


def test_every_trade_is_kept_in_sequence(reference_data):
    path = reference_data / "ticks/binance_BRD_2020-03-24_16.00.csv.gz"
    plain = pd.read_csv(path)
    frame = read_trades(path)
    np.testing.assert_array_equal(frame, plain[["price", "amount"]])
    assert list(frame.index) == list(pd.to_datetime(plain["datetime"]))


def test_json_arrays_are_named_by_their_values(reference_data):
    path = reference_data / "minutes/bitfinex_ETHUSD_1m_2017-06-21.jsonl"
    bars = {bar[0]: bar for line in path.read_text().splitlines() for bar in json.loads(line)}
    expected = np.array(sorted(bars.values()))[:, [1, 3, 4, 2, 5]]
    np.testing.assert_array_equal(read_file(path).frame, expected)
    path = reference_data / "ticks/XRP_ETH-trades.json.gz"
    np.testing.assert_allclose(read_trades(path), pd.read_json(path)[[4, 5]])


def test_a_close_in_the_second_place_is_found(reference_data):
    path = reference_data / "minutes/bitfinex_BTCUSD_1m_2015-08-18.csv"
    np.testing.assert_allclose(read_prices(path), pd.read_csv(path, header=None)[[1, 3, 4, 2, 5]])


@pytest.mark.parametrize(
    ("name", "column", "rows"),
    [("sp500_shiller.csv", "SP500", 1866), ("F-F_Research_Data_Factors.csv", "Mkt-RF", 1192)],
)
def test_files_of_several_series_need_the_price_column(reference_data, name, column, rows):
    path = reference_data / "classic" / name
    with pytest.raises(InputError, match=f"set price_column to one of: '{column}'"):
        read_file(path)
    assert len(read_file(path, ReadOptions(price_column=column)).frame) == rows
