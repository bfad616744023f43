import io

import numpy as np
import pandas as pd
import pytest

from exuberance.files import open_file, sorting
from exuberance.files.survey import survey

WEEKDAYS = pd.bdate_range("2024-01-01", periods=90, tz="UTC", name="date")
CALM = pd.Series(100.0 + np.arange(90) % 3, WEEKDAYS, name="close")


def surveyed(prices):
    with open_file(io.BytesIO(prices.to_csv().encode())) as file:
        return survey(file)


@pytest.mark.parametrize(
    "prices", [CALM, CALM[:1], CALM * 0, CALM - 101, CALM.where(CALM.index < "2024-03", CALM / 2)]
)
def test_weekends_negative_rates_and_a_crash_are_not_suspect(prices):
    found = surveyed(prices)
    assert (found.gap_count, found.spike_count) == (0, 0)


@pytest.mark.parametrize("place", [28, 29, 30, 31, 84])
@pytest.mark.parametrize("wrong", [0, 1000])
def test_a_spike_and_a_gap_are_found_once_wherever_chunks_end(monkeypatch, place, wrong):
    monkeypatch.setattr(sorting, "CHUNK_ROWS", 30)
    monkeypatch.setattr(sorting, "_STRIDE", 1)
    prices = CALM.drop(WEEKDAYS[place : place + 5])
    prices.iloc[place] = wrong
    found = surveyed(prices)
    assert found.spikes["time"].tolist() == [prices.index[place]]
    assert found.gaps["end"].tolist() == [prices.index[place]]
