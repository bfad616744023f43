import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.explosive.regimes import REGIMES, fit_regimes
from tests.engine import twins
from tests.engine.processes import bubble, margin, walk


def test_an_episode_running_at_the_last_bar_is_ongoing():
    days = pd.date_range("2020-01-01", periods=200, tz="UTC")
    test = ex.gsadf(pd.Series(bubble(200, 160, 200), days), min_duration=15)
    (episode,) = test.episodes.itertuples()
    assert (episode.ongoing, episode.direction, episode.end) == (True, "rise", days[-1])
    assert episode.start >= days[160]
    assert test.verdict[:2] == ("rise", f"Explosive rise since {episode.start.day} Jun 2020")


@pytest.mark.parametrize("test", [ex.gsadf, ex.sadf, ex.supb, ex.gsupb, ex.supdfc, ex.gsupdfc])
def test_an_accelerating_fall_is_not_called_a_rise(test):
    result = test(bubble(200, 160, 200, sign=-1), inference="monte-carlo", min_duration=15)
    assert result.episodes["direction"].tolist() == ["fall"]
    assert result.verdict.state == "fall"


def test_a_finished_bubble_is_one_row_that_ends_with_it():
    test = ex.gsadf(bubble(250, 100, 140), min_duration=15)
    assert test.episodes[["end", "ongoing"]].to_numpy().tolist() == [[139, False]]
    assert test.verdict.state == "calm"


def test_episodes_appear_in_few_walks_and_only_when_the_test_rejects():
    tests = [ex.gsadf(walk(100, seed), replications=99, threads=1) for seed in range(200)]
    assert all(test.episodes.empty for test in tests if test.pvalue > 0.1)
    assert np.mean([len(test.episodes) > 0 for test in tests]) < 0.1 + margin(0.1, 200)
    assert {"start", "peak", "end", "direction", "ongoing"} <= set(tests[0].episodes)


def test_minimum_duration_drops_shorter_runs():
    y = bubble(250, 100, 140)
    longest = ex.gsadf(y, min_duration=1).episodes["duration"].max()
    assert len(ex.gsadf(y, min_duration=longest).episodes) == 1
    assert ex.gsadf(y, min_duration=longest + 1).episodes.empty


@pytest.mark.parametrize("seed", range(8))
def test_the_regime_search_finds_what_trying_every_date_does(seed):
    y = bubble(40, 15, 28 + 2 * seed, seed, root=1.02)
    form, before, top, after = twins.regimes(y, 5)
    assert fit_regimes(y, 0, 39, open_ended=True) == (before + 1, top, after, REGIMES[form])


@pytest.mark.parametrize("sign", [1, -1])
def test_refined_dates_are_nearer_the_truth_than_detected_ones(sign):
    tests = [
        ex.gsadf(bubble(250, 100, 140, seed, 1.03, sign), replications=99) for seed in range(20)
    ]
    found = pd.DataFrame([test.episodes.loc[test.episodes["duration"].idxmax()] for test in tests])
    assert (
        (found["refined_start"] - 100).abs().median() <= 1 < (found["start"] - 100).abs().median()
    )
    assert (found["refined_end"].median(), found["regime"].mode()[0]) == (
        139,
        "collapse, then a walk",
    )


@pytest.mark.parametrize("levels", [False, True])
def test_size_growth_doubling_and_drawdown_are_those_of_the_price(levels):
    y = bubble(250, 100, 140)
    prices = y if levels else np.exp(y / 100)
    test = ex.gsadf(y if levels else y / 100, min_duration=15, levels=levels)
    (episode,) = test.episodes.itertuples()
    gain, bars = prices[139] / prices[episode.start - 1], 140 - episode.start
    assert episode.size == pytest.approx(gain - 1)
    assert (1 + episode.growth_rate) ** bars == pytest.approx(gain)
    assert (1 + episode.growth_rate) ** episode.doubling_time == pytest.approx(2)
    assert episode.drawdown == pytest.approx(prices[140:].min() / prices[139] - 1)


def test_an_episode_at_its_top_has_no_drawdown_yet():
    (episode,) = ex.gsadf(bubble(200, 160, 200) / 100, min_duration=15).episodes.itertuples()
    assert (np.isnan(episode.drawdown), episode.regime) == (True, "explosive to the end")


def test_pwy_critical_values_grow_like_log_log():
    y = bubble(200, 160, 200)
    fixed = ex.sadf(y, dating="pwy", pwy_constant=2).frame["threshold"]
    assert fixed[199] == pytest.approx(np.log(np.log(200)) / 2)
    scaled = ex.sadf(y, dating="pwy").frame["threshold"]
    assert scaled[199] == pytest.approx(ex.adf(y).critical_values["1%"], rel=0.05)
    assert np.ptp((scaled / fixed).dropna()) < 1e-12


def test_levels_taken_for_logs_give_no_size():
    assert ex.gsadf(bubble(250, 100, 140)).episodes[["size", "drawdown"]].isna().all(axis=None)
