"""LPPL through the API: the fits are made once, and then filtered, extended and looked up."""

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import delete, func, select

import exuberance as ex
from exuberance.lppl import filling
from exuberance_server.analyses import fits, planning
from exuberance_server.analyses.tables import LaterFits, StoredFits
from exuberance_server.jobs import running
from tests.engine.processes import lppl, walk
from tests.uploads import prices_csv, upload

PRICES = np.exp(lppl(163, 3, 0.5, 8) + 0.003 * walk(163))
Y = ex.log_prices(pd.Series(PRICES, pd.date_range("2020-01-01", periods=163, tz="UTC")))
LPPL = "/series/X/lppl"


@pytest.fixture
def ask(api, worker, monkeypatch):
    """Get a result, and how many windows were fitted for it."""
    counts, fit_windows = [], filling.fit_windows
    monkeypatch.setattr(
        filling,
        "fit_windows",
        lambda rows, *rest: counts.append(len(rows)) or fit_windows(rows, *rest),
    )
    upload(api, "X", prices_csv(PRICES[:162]))

    def computed(**query):
        counts.clear()
        api.get(LPPL, params=query)
        worker.run_due("lppl")
        return api.get(LPPL, params=query).json(), sum(counts)

    computed()
    return computed


def test_a_new_bar_fits_one_date_and_gives_what_the_library_does(api, ask):
    upload(api, "X", prices_csv(PRICES))
    reply, fitted = ask()
    expected = ex.lppl_confidence(Y, "scales").to_dict()
    assert (fitted, reply["verdict"]["state"]) == (19, "rise")
    assert (reply["signals"], reply["snapshot"]) == (expected["signals"], expected["snapshot"])
    assert expected["frame"][-1].items() <= reply["sequence"]["items"][-1].items()


def test_new_bars_and_corrections_rewrite_the_earlier_fits_only_now_and_then(
    api, worker, database, monkeypatch
):
    monkeypatch.setattr(fits, "MOST_LATER_BARS", 4)
    corrected = PRICES * np.where(np.arange(163) == 159, 1.01, 1)
    upload(api, "X", prices_csv(PRICES[:154]))
    worker.run_due("lppl")
    with database.write() as session:
        session.execute(delete(LaterFits))  # The first release stored none.
    written = []
    for prices in (PRICES[:155], PRICES[:158], PRICES[:161], PRICES[:162], corrected):
        upload(api, "X", prices_csv(prices), overwrite=True)
        worker.run_due("lppl")
        with database.read() as session:
            row = session.scalars(select(StoredFits)).one()
            written.append(ex.FitBank.load(row.bank).y.size)
            stored = fits.Shelf(session, row.series_id, row.key).bank(session)
    assert written == [154, 154, 161, 161, 161]
    assert stored.y == pytest.approx(np.log(corrected))
    afresh = ex.lppl_confidence(stored.y, "scales").bank
    np.testing.assert_array_equal(stored.fits, afresh.fits)
    np.testing.assert_array_equal(stored.replica_fits, afresh.replica_fits)
    with pytest.raises(ex.InputError, match="lack their first bars"):
        ex.FitBank.load(afresh.save(since=150))
    with pytest.raises(ex.InputError, match="do not continue"):
        ex.FitBank.load(row.bank, afresh.save(since=161))


def test_a_new_bar_reads_no_earlier_fits_unless_the_past_has_changed(api, ask, monkeypatch):
    whole, bank = [], fits.Shelf.bank
    monkeypatch.setattr(fits.Shelf, "bank", lambda *given: whole.append(1) or bank(*given))
    upload(api, "X", prices_csv(PRICES))
    ask()
    assert whole == []
    upload(api, "X", prices_csv(np.r_[2 * PRICES[0], PRICES[1:], PRICES[-1]]), overwrite=True)
    ask()
    assert whole == [1]


def test_a_run_on_new_bars_that_another_overtakes_still_leaves_all_fits(api, ask, worker):
    upload(api, "X", prices_csv(np.r_[PRICES, PRICES[-3:]]))
    run = worker.claim(api.get(LPPL).json()["job"]["id"])
    report, run.report = run.report, lambda *_, **__: overtake()

    def overtake():
        run.report = report
        assert ask(as_of="2020-06-13")[1] > 0

    running.perform(worker.computer, run)
    assert run.outcome == "succeeded"
    for date in ("2020-05-20", "2020-06-14"):
        assert api.get(LPPL, params={"date": date}).json()["snapshot"]["end"].startswith(date)


@pytest.mark.parametrize(
    "query",
    [{"preset": "bertelsen", "max_rmse": 1e-4}, {"min_damping": 9}, {"as_of": "2020-05-01"}],
)
def test_another_filter_or_an_earlier_day_fits_nothing(ask, query):
    before, (after, fitted) = ask()[0], ask(**query)
    assert fitted == 0
    assert after["signals"] != before["signals"]
    assert ask(date="2020-06-10")[0]["snapshot"] == before["snapshot"]


def test_any_dates_fits_and_their_charts_are_looked_up(api, ask):
    reply, fitted = ask(date="2020-06-05")
    assert (reply["snapshot"], fitted) == (ex.lppl_confidence(Y).at("2020-06-05").facts(), 0)
    fan, density = api.get(f"{LPPL}/charts", params={"date": "2020-06-05"}).json()["figures"]
    assert density["layout"]["xaxis"]["range"][0].startswith("2020-06-05")
    assert max(fan["data"][1]["x"]) > "2020-06-06"
    assert (
        api.get(LPPL, params={"date": "2020-06-05", "format": "csv", "table": "fits"}).text.count(
            "\n"
        )
        == 20
    )
    for day in ("2020-02-01", "2010-01-01"):
        assert "first fits end" in api.get(LPPL, params={"date": day}).json()["detail"]


def test_the_heat_map_marks_the_qualified_windows(api, ask):
    heat = api.get(f"{LPPL}/charts").json()["figures"][2]["data"][0]
    marked = {length for length, row in zip(heat["y"], heat["z"], strict=True) if row[-1] == 1}
    assert (
        marked
        == {fit["length"] for fit in ask()[0]["snapshot"]["fits"] if fit["qualified"]}
        != set()
    )


def test_the_generalised_model_takes_an_estimated_or_a_stored_return(api, ask):
    assert ask(model="glppl", windows="90,60")[0]["snapshot"]["fits"][0]["gamma"] != 0
    upload(api, "Bills", prices_csv([5.0, 50.0], start="2019-12-01", every="100D"))
    reply = ask(required_return="Bills", windows="90,60")[0]
    yields = pd.Series([5.0, 50.0], pd.date_range("2019-12-01", periods=2, freq="100D"))
    rates = ex.required_return_from_yields(yields, Y.index)
    expected = ex.lppl_confidence(Y[:162], [90, 60], required_return=rates).at().facts()
    assert (reply["model"], reply["snapshot"]) == ("glppl", expected)


def test_a_full_lookback_does_not_refit_with_every_bar(api, ask):
    query = {"lookback": 150, "windows": "40,30"}
    before = ask(**query)[0]["data"]
    upload(api, "X", prices_csv(PRICES))
    ask()
    reply, fitted = ask(**query)
    assert (before["truncated"], reply["data"]["first_time"]) == (True, before["first_time"])
    assert fitted <= 4


def test_fits_that_no_analysis_uses_are_pruned(ask, database, clock):
    ask(model="glppl", windows="60")
    clock.time += 8 * 86_400
    with database.write() as session:
        planning.prune(session)
        for table in (StoredFits, LaterFits):
            assert session.scalar(select(func.count()).select_from(table)) == 1
    assert ask(date="2020-06-05")[0]["snapshot"]["end"] == "2020-06-05T00:00:00Z"


def test_a_shorter_run_that_ends_later_keeps_the_longer_ones_fits(api, worker):
    upload(api, "X", prices_csv(PRICES))
    run = worker.claim(api.get(LPPL, params={"as_of": "2020-05-01"}).json()["job"]["id"])
    report = run.report

    def let_the_whole_series_finish_first(progress=None, stage=None):
        if stage == "Computing":
            worker.run_due("lppl")
        report(progress, stage)

    run.report = let_the_whole_series_finish_first
    running.perform(worker.computer, run)
    assert (
        api.get(LPPL, params={"date": "2020-06-11"})
        .json()["snapshot"]["end"]
        .startswith("2020-06-11")
    )
