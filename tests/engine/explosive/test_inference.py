import numpy as np
import pytest

import exuberance as ex
from exuberance.explosive.inference import Plan, simulate_null
from exuberance.explosive.replicas import RECIPES
from exuberance.explosive.running import STATISTICS, null_of, value_of
from exuberance.explosive.sample import Sample
from exuberance.simulate import one_bubble, random_walk
from tests.engine.processes import bubble, margin, walk


def pvalue(name, y, seed, replications=99, inference="sieve-wild", detrend=False):
    """The public test's, without the episodes and tables that take most of its time."""
    sample = Sample.of(STATISTICS[name], y, None, 0, detrend)
    null = null_of(sample, Plan(inference, replications, seed, 0.05, 1, None))
    return null.pvalue(value_of(sample.statistic, sample.sequence(1)))


def rejection_rate(kind, trials, **options):
    paths = (random_walk(100, errors=kind, seed=seed).values for seed in range(trials))
    return np.mean([pvalue("gsadf", y, seed, **options) <= 0.05 for seed, y in enumerate(paths)])


@pytest.mark.parametrize("name", STATISTICS)
def test_the_short_cut_gives_the_public_pvalue(name):
    y = 15 + walk(60)
    public = getattr(ex, name)(y, replications=99, seed=1, detrend=True)
    assert pvalue(name, y, 1, detrend=True) == public.pvalue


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


@pytest.mark.parametrize("test", [ex.gsadf, ex.sadf, ex.gsupb, ex.supdfc])
def test_threads_change_nothing_and_the_seed_does(test):
    y = walk(400)
    one, three, other = (test(y, threads=t, seed=s) for t, s in [(1, 0), (3, 0), (1, 1)])
    assert one.to_dict() == three.to_dict()
    assert one.critical_values != other.critical_values


@pytest.mark.parametrize("work", [1, 1e7, 1e9])
def test_thresholds_and_pvalues_are_order_statistics_of_the_replicas(work):
    seen = []

    def replicate(rng, count):
        seen.append(rng.standard_normal((count, 10)))
        return seen[-1]

    null = simulate_null(replicate, Plan("wild", 199, 0, 0.05, 1, None), bars=10, work=work)
    paths = np.concatenate(seen)
    assert paths.shape == (199, 10)
    np.testing.assert_allclose(null.thresholds, np.sort(paths, axis=0)[-10], 3e-7)
    critical = null.critical_values()["5%"]
    assert (null.pvalue(critical + 1e-6), null.pvalue(critical)) == (10 / 200, 11 / 200)


@pytest.mark.parametrize("inference", ["sieve-wild", "sieve"])
def test_the_floors_change_no_result(inference, monkeypatch):
    y = np.r_[walk(150), 5 * walk(150, 1), bubble(100, 30, 90)]
    floored, whole = ex.gsadf(y, inference=inference), Sample.replica_sequences
    monkeypatch.setattr(Sample, "replica_sequences", lambda self, paths, _: whole(self, paths))
    assert ex.gsadf(y, inference=inference).to_dict() == floored.to_dict()


def test_progress_reaches_one_and_can_stop_the_work():
    shares = []
    ex.gsadf(walk(200), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def stop(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ex.gsadf(walk(200), progress=stop, threads=2)


def test_most_of_bertelsens_single_bubbles_are_found():
    tests = (
        ex.gsadf(one_bubble(100, seed=seed).values, replications=99, threads=1)
        for seed in range(300)
    )
    assert np.mean([test.pvalue <= 0.05 for test in tests]) > 0.5


def test_keeping_the_side_of_a_jump_keeps_the_size():
    def jumping(seed):
        y = walk(100, seed)
        return y + 30 * (-1) ** seed * (np.arange(100) > seed % 97)

    rejections = [pvalue("gsadf", jumping(seed), seed) <= 0.05 for seed in range(500)]
    assert np.mean(rejections) == pytest.approx(0.05, abs=margin(0.05, 500))


@pytest.mark.parametrize("detrend", [False, True])
@pytest.mark.parametrize("name", ["adf", "sadf", "supb", "gsupb", "supdfc", "gsupdfc"])
def test_the_other_statistics_hold_their_size(name, detrend):
    # With detrending the walk gets a drift, which would otherwise be taken for a bubble.
    walks = (15 + walk(60, seed) + 0.5 * detrend * np.arange(60) for seed in range(400))
    rejections = [
        pvalue(name, y, seed, 39, detrend=detrend) <= 0.05 for seed, y in enumerate(walks)
    ]
    assert np.mean(rejections) == pytest.approx(0.05, abs=margin(0.05, 400))


@pytest.mark.parametrize(
    ("test", "critical"),
    [
        (ex.supb, 3.33),
        (ex.gsupb, 4.22),
        (ex.supdfc, 2.17),
        (ex.gsupdfc, 3.43),
        (ex.sadf, 1.39),
        (ex.gsadf, 2.52),
    ],
)
def test_monte_carlo_agrees_with_an_independent_simulation_of_landgrafs_table_1(test, critical):
    # Those 95% values, for 100 steps from 15, are taken to rest on his 2,000 replications.
    steps = np.diff(walk(100))
    sample = Sample.of(
        STATISTICS[test.__name__], 15 + np.r_[0, steps / steps.std()].cumsum(), 10, 0, False
    )
    null = null_of(sample, Plan("monte-carlo", 20_000, 0, 0.05, None, None))
    assert null.pvalue(critical) == pytest.approx(0.05, abs=margin(0.05, 2000))


def test_the_comparison_is_each_test_run_alone_and_shows_disagreement():
    y = random_walk(200, errors="ar", seed=0).values
    comparison = ex.compare_inference(y, replications=99)
    pvalues = comparison.inferences.set_index("inference")["pvalue"]
    assert pvalues.to_dict() == {
        name: ex.gsadf(y, inference=name, replications=99).pvalue for name in RECIPES
    }
    assert pvalues["monte-carlo"] <= 0.05 < pvalues["sieve-wild"]
    assert "hangs on the method" in comparison.verdict.headline
