"""Studies: their measures, their chunks and their checkpoints."""

import json

import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance import simulate
from exuberance.studies import (
    DETECTORS,
    Study,
    combine,
    estimates,
    inspect_path,
    run_chunk,
    run_study,
    running,
)
from exuberance.studies.scoring import dated_correctly, score
from tests.engine.processes import margin

SADF = {"name": "sadf", "replications": 99}
STUDY = Study("explosive_root", [SADF], {"bars": 60, "root": 1.1}, paths=110, seed=4)


@pytest.fixture(scope="module")
def result():
    return run_study(STUDY, threads=1)


def flagging(first, last, bars=100):
    return (np.arange(bars) >= first) & (np.arange(bars) <= last)


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (54, 70, True),  # 17 of the second half's 21 bars
        (55, 70, False),
        (28, 70, True),  # bars 20 to 27 are clear
        (27, 70, False),
        (40, 72, True),  # bars 73 to 80 are clear
        (40, 73, False),
    ],
)
def test_each_of_bertelsens_conditions_at_its_edge(first, last, expected):
    assert dated_correctly(flagging(first, last), (30, 70)) is expected


def test_a_bubble_that_lasts_to_the_end_can_be_dated():
    assert dated_correctly(flagging(80, 99), (70, 99))


def test_scores_count_only_flags_inside_a_bubble():
    scores = score(simulate.two_bubbles(100), flagging(0, 5) | flagging(66, 89))
    assert scores == {"flagged": 0.3, "caught": 0.5, "delay": 7, "dated": False}


@pytest.mark.parametrize(
    "estimate",
    [estimates.mean, lambda x: estimates.rate(x > 1), lambda x: estimates.quantile(x, 0.95)],
)
def test_an_error_is_the_spread_between_repeats(estimate):
    samples = np.random.default_rng(0).standard_normal((400, 2000))
    values, errors = np.transpose([estimate(sample) for sample in samples])
    assert abs(errors.mean() / values.std() - 1) < 3.5 / np.sqrt(2 * 400)


def test_a_study_gives_size_power_and_delay(result):
    row = result.table.iloc[0]
    assert row["size"] < 0.05 + margin(0.05, 110)
    assert row["power"] > 0.7
    assert 0 < row["delay"] < 18
    assert row["size_error"] > 0
    assert "110 simulated paths" in result.summary()
    assert [trace["name"] for trace in result.plot().data][:2] == ["False alarms", "Power"]
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_trial_is_the_public_test_on_the_public_path(result):
    for trial in result.frame[:20].itertuples():
        seed = 4_000_000 + trial.path
        y = simulate.explosive_root(60, root=1.1 if trial.bubble else 1, seed=seed).y
        assert trial.detected == (ex.sadf(y, replications=99, seed=seed + 500_000).pvalue <= 0.05)


def test_chunks_through_json_in_any_order_equal_threads(result):
    study = Study.from_dict(json.loads(json.dumps(STUDY.to_dict())))
    chunks = [json.loads(json.dumps(run_chunk(study, n), sort_keys=True)) for n in (2, 0, 1)]
    assert combine(study, [*chunks, chunks[0]]).to_dict() == result.to_dict()
    assert run_study(study, threads=3).to_dict() == result.to_dict()
    assert "10 simulated paths of 110" in combine(study, chunks[:1]).verdict.headline
    assert "not been run" in combine(study, []).summary()
    with pytest.raises(ex.InputError, match="another study"):
        combine(Study("one_bubble"), chunks)


def test_a_chunk_reports_each_trial():
    shares = []
    trials = run_chunk(STUDY, 2, shares.append)["trials"]
    assert shares == [done / len(trials) for done in range(1, len(trials) + 1)]


def test_a_stopped_study_runs_only_what_is_left(result, tmp_path, monkeypatch):
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    file, shares, ran = tmp_path / "study.jsonl", [], []
    with pytest.raises(KeyboardInterrupt):
        run_study(STUDY, 1, checkpoint=file, progress=stop)
    file.write_bytes(file.read_bytes() + b'{"study": "cut sho')
    monkeypatch.setattr(running, "run_chunk", lambda *at: ran.append(at[1]) or run_chunk(*at))
    for _ in range(2):
        resumed = run_study(STUDY, 1, checkpoint=file, progress=shares.append)
        pd.testing.assert_frame_equal(resumed.table, result.table)
    assert ran == [2]
    assert shares == pytest.approx([2 / 3, 1, 1])


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("mine")
    with pytest.raises(ex.InputError, match="not a checkpoint of this study"):
        run_study(STUDY, checkpoint=file)
    assert file.read_text() == "mine"
    with pytest.raises(ex.InputError, match="cannot be used"):
        run_study(STUDY, checkpoint=tmp_path / "absent" / "study.jsonl")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"process": "tulips"}, "process must be one of"),
        ({"parameters": {"bar": 100}}, "no parameter 'bar'"),
        ({"parameters": [100]}, "given by name"),
        ({"parameters": {"bars": 100_000}}, "Each path would take"),
        ({"detectors": []}, "from 1 to"),
        ({"detectors": ["gsadf", {"name": "gsadf", "lags": 0}]}, "listed twice"),
        ({"detectors": [{"name": "supb", "lags": 1}]}, "no parameter 'lags'"),
        ({"detectors": ["drift-bursts"]}, "tests trades"),
        ({"detectors": [3]}, "A detector must be one of"),
        ({"paths": 10**6}, "at most 100,000"),
        ({"path": 5}, "A field of a study"),
    ],
)
def test_a_bad_specification_is_refused_at_once(changes, message):
    with pytest.raises(ex.InputError, match=message):
        Study.from_dict({"process": "one_bubble"} | changes)


def test_refused_paths_are_reported_and_not_counted_as_calm():
    result = run_study(Study("random_walk", ["monitor"], {"bars": 40}, paths=3))
    assert result.table.iloc[0]["refused"] == 3
    assert np.isnan(result.table.iloc[0]["size"])
    assert "needs at least 61" in result.verdict.detail


def test_every_detector_of_bars_inspects_a_path():
    names = [name for name, detector in DETECTORS.items() if not detector.ticks]
    path = simulate.explosive_root(70, root=1.1, onset=0.6, start=100)
    inspection = inspect_path(path, names, threads=1)
    findings = inspection.findings.set_index("detector")
    assert findings["refusal"].isna().all()
    assert findings.loc[["GSADF", "SADF", "ADF", "Monitor"], "detected"].all()
    assert np.isnan(findings.loc["ADF", "delay"])
    signals = inspection.results["Monitor"].frame["signal"] != 0
    assert inspection.frame["Monitor"].tolist() == signals.tolist()
    assert inspection.plot().layout.shapes[0].x0 == 42
    json.dumps([inspection.to_dict(), [item.to_dict() for item in DETECTORS.values()]])


def test_drift_bursts_are_studied_on_trades_and_wait_in_seconds():
    study = Study("heston_day", ["drift-bursts"], {"explosion": 0.85}, paths=12)
    result = run_study(study, threads=1)
    row = result.table.iloc[0]
    assert row["caught"] > 0.7 > 0.3 > row["size"]
    assert 0 < row["delay"] < 2 * 0.025 * 23_400
    assert result.facts()["delay_unit"] == "seconds"
    assert np.isnan(row["dating"])
    assert len(inspect_path(study.draw(0)[0]).panels()[1]["data"][0]["x"]) > 0
