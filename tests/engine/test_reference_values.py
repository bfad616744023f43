"""Real prices, against figures from other software and events that are on record."""

import json

import numpy as np
import pandas as pd
import pytest

import exuberance as ex


@pytest.fixture(scope="module")
def bitcoin(reference_data):
    return ex.log_prices(ex.read_prices(reference_data / "cmc_2018/bitcoin_price.csv")["close"])


# The statistics are those of pyexuber 0.1.0.
@pytest.mark.parametrize(("lags", "expected"), [(0, 5.20697), (1, 4.89990), (6, 4.14533)])
def test_bitcoin_gsadf(bitcoin, lags, expected):
    test = ex.gsadf(bitcoin[:"2017-12-31"], lags=lags, replications=19)
    assert round(test.statistic, 5) == expected


def test_the_sp500_ratio_of_phillips_shi_and_yu(reference_data):
    ratio = pd.read_csv(reference_data / "classic/sp500_price_dividend_psy2015.csv")["sp_data"][
        :1680
    ]
    assert round(ex.sadf(ratio, min_window=90, replications=19).statistic, 4) == 3.4432
    assert round(ex.gsadf(ratio, min_window=90, replications=19).statistic, 4) == 4.2069


def test_bitcoin_rises_in_late_2013_and_2017(bitcoin):
    episodes = ex.gsadf(bitcoin).episodes
    for day in ("2013-11-25", "2017-12-10"):
        covering = episodes[(episodes["start"] <= day) & (episodes["end"] >= day)]
        assert covering["direction"].tolist() == ["rise"]


def test_a_forward_episode_after_the_top_is_still_a_rise(bitcoin):
    assert set(ex.sadf(bitcoin).episodes["direction"]) == {"rise"}


def strongest_burst(y):
    events = ex.drift_bursts(y).events
    return events.loc[events["statistic"].abs().idxmax()]


def test_the_brd_pump_is_the_strongest_burst_in_its_trades(reference_data):
    trades = ex.read_trades(reference_data / "ticks/binance_BRD_2020-03-24_16.00.csv.gz")
    burst = strongest_burst(np.log(trades["price"]))
    assert abs(burst.time - pd.Timestamp("2020-03-24 16:00Z")) <= pd.Timedelta(minutes=2)
    assert burst.direction == "rise"


def test_the_april_2019_spike_is_found_in_minute_bars(reference_data):
    lines = (
        (reference_data / "minutes/bitfinex_BTCUSD_1m_2019-04-02.jsonl").read_text().splitlines()
    )
    bars = np.array([bar for line in lines for bar in json.loads(line)])
    closes = pd.Series(bars[:, 2], pd.to_datetime(bars[:, 0], unit="ms")).sort_index()
    burst = strongest_burst(np.log(closes))
    assert pd.Timestamp("2019-04-02 04:30Z") <= burst.time <= pd.Timestamp("2019-04-02 05:10Z")


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("cmc_2018/bitcoin_price.csv", 4.7301),
        ("cmc_2018/litecoin_price.csv", 5.1456),
        ("crix/crix.csv", 4.0996),
    ],
)
def test_sadf_on_hafners_samples(reference_data, file, expected):
    y = np.log(ex.read_prices(reference_data / file)["close"][:"2017"])
    assert round(ex.sadf(y, len(y) // 10, replications=19).statistic, 4) == expected


def test_pwy_dates_are_within_two_days_of_hafners(bitcoin):
    episodes = ex.sadf(bitcoin[:"2017"], 170, dating="pwy", pwy_constant=2).episodes
    ours = [episodes["start"].iloc[0], episodes["end"].iloc[0], episodes["start"].iloc[-1]]
    his = pd.to_datetime(["2013-11-07", "2013-12-18", "2017-11-27"], utc=True)
    assert (abs(his - pd.DatetimeIndex(ours)) <= pd.Timedelta(days=2)).all()
    assert episodes["ongoing"].tolist() == [False, False, True]


def test_the_monitor_signals_bitcoins_great_rises(reference_data):
    prices = ex.read_prices(reference_data / "recent/Bitcoin-price-USD.csv")["close"]["2012":]
    signal = ex.monitor(np.log(prices)).frame["signal"]
    for month in ("2013-03", "2013-11", "2017-12", "2021-01"):
        assert set(signal[month]) == {0, 1}
    assert (signal["2018":"2018"] <= 0).all()
