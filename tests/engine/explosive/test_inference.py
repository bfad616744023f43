import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.explosive.inference import simulate_null
from tests.engine.processes import bubble, margin, null_series, walk


def rejection_rate(kind, trials, **options):
    tests = (
        ex.gsadf(null_series(kind, 100, seed), replications=99, seed=seed, threads=1, **options)
        for seed in range(trials)
    )
    return np.mean([test.pvalue <= 0.05 for test in tests])


@pytest.mark.parametrize("kind", ["iid", "ar", "ma", "garch"])
def test_sieve_wild_holds_its_size(kind):
    assert rejection_rate(kind, 500) == pytest.approx(0.05, abs=margin(0.05, 500))


def test_monte_carlo_holds_its_size_only_without_serial_correlation():
    assert rejection_rate("iid", 500, inference="monte-carlo") == pytest.approx(
        0.05, abs=margin(0.05, 500)
    )
    assert rejection_rate("ar", 50, inference="monte-carlo") > 0.5


def test_a_bubble_so_strong_that_its_differences_explode_is_still_found():
    tests = [ex.gsadf(bubble(200, 160, 200, seed), replications=99) for seed in range(10)]
    assert max(test.pvalue for test in tests) <= 0.05


@pytest.mark.parametrize("test", [ex.gsadf, ex.sadf])
def test_threads_change_nothing_and_the_seed_does(test):
    y = walk(400)
    one, three, other = (test(y, threads=t, seed=s) for t, s in [(1, 0), (3, 0), (1, 1)])
    assert one.to_dict() == three.to_dict()
    assert one.critical_values != other.critical_values


def test_thresholds_and_pvalues_are_order_statistics_of_the_replicas():
    seen = []
    null = simulate_null(
        lambda paths: seen.append(paths) or paths,
        lambda rng, count: rng.standard_normal((count, 9)),
        replications=199,
        piece_size=7,
        level=0.05,
        seed=0,
        threads=1,
        progress=None,
    )
    paths = np.concatenate(seen)
    assert paths.shape == (199, 10)
    np.testing.assert_array_equal(null.thresholds, np.sort(paths, axis=0)[-10])
    critical = null.critical_value(0.05)
    assert (null.pvalue(critical + 1e-6), null.pvalue(critical)) == (10 / 200, 11 / 200)


def test_progress_reaches_one_and_can_stop_the_work():
    shares = []
    ex.gsadf(walk(200), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def stop(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ex.gsadf(walk(200), progress=stop, threads=2)


def test_an_episode_running_at_the_last_bar_is_ongoing():
    days = pd.date_range("2020-01-01", periods=200, tz="UTC")
    test = ex.gsadf(pd.Series(bubble(200, 160, 200), days), min_duration=15)
    (episode,) = test.episodes.itertuples()
    assert (episode.ongoing, episode.direction, episode.end) == (True, "rise", days[-1])
    assert episode.start >= days[160]
    assert test.verdict[:2] == ("rise", f"Explosive rise since {episode.start.day} Jun 2020")


@pytest.mark.parametrize("test", [ex.gsadf, ex.sadf])
def test_an_accelerating_fall_is_not_called_a_rise(test):
    result = test(bubble(200, 160, 200, sign=-1), min_duration=15)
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
