"""The replication: its rule, its published tables, and the paper's own forms of the statistics."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import exuberance as ex
from exuberance.lppl.grid import Search
from exuberance.studies.replication import PAPERS, bertelsen, landgraf, replicate, report
from exuberance.studies.replication.experiment import Job, Value
from exuberance.studies.replication.running import tables_of
from exuberance.studies.replication.tables import Printed, published
from exuberance_server.cli import app


@pytest.mark.parametrize("paper", PAPERS)
def test_each_published_value_is_cited_and_has_one_experiment(paper):
    for number in tables_of(paper):
        table = published(paper, number)
        assert paper in table.citation.lower()
        assert len({cell[:2] for cell in table.cells}) == len(table.cells) > 0
        for cell in table.cells:
            assert np.isfinite(cell.value)
            assert sum(one.covers(number, cell.row) for one in PAPERS[paper]) == 1


@pytest.mark.parametrize(
    ("printed", "ours", "allowed"),
    [
        (Printed("", "", "0.50", None), Value(0), 0.005),
        (Printed("", "", "0.50", None, cut_off=True), Value(0), 0.00999),
        (Printed("", "", "0.50", None), Value(0, 0.03, 0.04), 0.155),
        (Printed("", "", "1.5", 0.4), Value(0, 0.3, 9), 1.55),
        (Printed("", "", "2017-12-01", None), Value(0), 0.5),
    ],
)
def test_the_allowance_joins_both_errors_and_rounding(printed, ours, allowed):
    assert printed.allowance(ours) == pytest.approx(allowed)


def test_a_wrong_published_value_differs_and_leaves_ours_as_it_was(monkeypatch):
    def halved(paper, number):
        table = published(paper, number)
        cells = [cell._replace(text=f"{cell.value / 2:.2f}") for cell in table.cells]
        return table._replace(cells=cells)

    monkeypatch.setitem(PAPERS, "landgraf", [replace(one, quick=50) for one in PAPERS["landgraf"]])
    right = replicate("landgraf", ["2"], quick=True, threads=1).cells
    monkeypatch.setattr(report, "published", halved)
    wrong = replicate("landgraf", ["2"], quick=True, threads=2).cells
    assert wrong["value"].equals(right["value"])
    assert (right["verdict"] == "agrees").mean() > 0.9
    assert set(wrong["verdict"][wrong["value"] > 0.8]) == {"differs"}


def test_at_100_bars_landgrafs_steps_are_the_librarys_windows():
    y = ex.simulate.explosive_root(100).values
    tests = (ex.supb, ex.gsupb, ex.supdfc, ex.gsupdfc, ex.sadf, ex.gsadf)
    expected = [test(y, 10, replications=19).statistic for test in tests]
    np.testing.assert_allclose(landgraf.statistics(y[None])[0], expected, rtol=1e-6)


def test_bertelsens_rule_in_a_batch_is_the_librarys():
    y = np.log([ex.simulate.lppl_bubble(50, positive=True, seed=seed).values for seed in (0, 1)])
    flags, critical = bertelsen.lppl_flags(y, range(14, 51), Search())
    for row, path in enumerate(y):
        result = ex.lppl_confidence(path, "all", filter="bertelsen", min_window=14, calibrate=False)
        for own, limit in zip(flags[:, row], bertelsen.RMSES, strict=True):
            assert own.tolist() == (result.filtered(max_rmse=limit).frame["positive"] > 0).tolist()
        fits = result.filtered(max_rmse=0.1).fits.query("qualified")
        assert critical[row] == pytest.approx((fits["end"] + 1 + fits["tc"]).mean() / 50)
    assert 0 < flags.mean() < 1


@pytest.mark.parametrize(
    ("paper", "name"),
    [
        ("bertelsen", "adf-100"),
        ("bertelsen", "lppl-100"),
        ("hafner", "5-1"),
        ("kolokolov", "1-2.0"),
        ("cross", "C.1"),
    ],
)
def test_an_experiment_fills_every_cell_that_it_covers(paper, name):
    (experiment,) = (one for one in PAPERS[paper] if one.name == name)
    filled = {cell[:3] for cell in experiment.compute(Job(1, 0, True, ()))}
    assert filled >= {
        (number, cell.row, cell.column)
        for number in experiment.tables
        for cell in published(paper, number).cells
        if experiment.covers(number, cell.row)
    }


def test_hafners_statistics_agree_for_every_coin_held_in_full(reference_data, monkeypatch):
    few = [replace(one, quick=19) for one in PAPERS["hafner"]]
    monkeypatch.setitem(PAPERS, "hafner", few)
    cells = replicate("hafner", ["6", "dates"], quick=True, data=reference_data).cells
    statistics = cells[cells["column"] == "PWY"].set_index("row")["verdict"]
    assert set(statistics[["BTC", "XRP", "ETH", "BCH", "LTC", "IOTA", "XEM", "CRIX"]]) == {"agrees"}
    assert statistics["ADA"] == "differs"  # The file lacks the first day.
    assert cells[cells["table"] == "dates"]["ours"].iloc[0] == "2013-11-07"


def test_a_saved_result_is_reused_only_for_the_same_data(reference_data, tmp_path, monkeypatch):
    file, runs = tmp_path / "cmc_2018/bitcoin_price.csv", []
    lines = (reference_data / "cmc_2018/bitcoin_price.csv").read_text().splitlines(keepends=True)
    file.parent.mkdir()
    statistics = landgraf.statistics
    monkeypatch.setattr(landgraf, "statistics", lambda *at: runs.append(1) or statistics(*at))
    results = []
    for kept in (lines, lines, lines[:-50]):
        file.write_text("".join(kept))
        results.append(replicate("landgraf", "9", data=tmp_path, save=tmp_path / "saved").to_dict())
    assert len(runs) == 2
    assert results[0] == results[1] != results[2]


def test_the_command_names_the_files_that_it_lacks(tmp_path):
    arguments = ["replicate", "Landgraf", "--table", "10", "--data", str(tmp_path)]
    assert "needs classic/nikkei225_daily.csv.gz" in CliRunner().invoke(app, arguments).output
    answer = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).output)
    assert [table["unjudged"] for table in answer["tables"]] == [6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paper": "newton"}, "must be one of hafner"),
        ({"paper": "landgraf", "tables": ["5"]}, "must be one of 1, 2, 3, 4, 6"),
        ({"tables": ["2"]}, "Tables belong to a paper"),
        ({"data": "no-such-folder"}, "does not exist"),
        ({"save": __file__}, "cannot be saved"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(ex.InputError, match=message):
        replicate(**arguments)
