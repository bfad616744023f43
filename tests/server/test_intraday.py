"""The live drift-burst test on stored prices."""

import io

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import delete, update

import exuberance as ex
from exuberance_server.feeds.tables import Feed, Gap
from exuberance_server.intraday import charts, examining, regression, routes, testing
from exuberance_server.intraday.tables import Burst, BurstRange
from exuberance_server.jobs import running
from exuberance_server.moments import to_micros
from exuberance_server.series import catalog, rows, storage
from exuberance_server.series.tables import Trade
from tests.uploads import upload

DAY = ex.simulate.tick_day(12_000, burst=-0.05)
CALM = ex.simulate.tick_day(12_000, burst=0)
BARS = CALM["price"].resample("1min").last().dropna().rename("close")[:400]
FALLING_BARS = BARS * np.exp(-0.01 * (np.arange(400) - 200).clip(0, 20))
NOON = pd.Timestamp("2024-01-01 12:00Z")


def store(api, trades, **options):
    reply = upload(api, "X", trades.to_csv().encode(), **options)
    assert reply.status_code == 200, reply.text


def work(database):
    for due, step in ((testing.due, testing.advance), (examining.due, examining.examine)):
        while True:
            with database.read() as session:
                ids = due(session)
            if not ids:
                break
            for key in ids:
                step(database, key)


def published(api):
    text = api.get("/series/X/intraday", params={"format": "csv"}).text
    return pd.read_csv(io.StringIO(text), index_col="time", parse_dates=True)


def bursts(api, **query):
    return api.get("/series/X/bursts", params=query).json()["items"]


def assert_equals_batch(api, prices):
    batch, tests = ex.drift_bursts(ex.log_prices(prices), describe=True), published(api)
    assert len(batch.frame) - len(tests) in (0, 1)  # The last test time may still get a trade.
    expected = batch.frame.loc[tests.index]
    np.testing.assert_allclose(tests["statistic"], expected["statistic"], rtol=1e-9)
    assert tests["status"].tolist() == expected["status"].tolist()
    found = pd.DataFrame(bursts(api)[::-1])
    assert found["type"].tolist() == batch.events["type"].tolist() != []
    assert pd.to_datetime(found["time"]).tolist() == batch.events["time"].tolist()
    np.testing.assert_allclose(found["after_30"], batch.events["after_30"])


def follow(database, trades, complete_until=None):
    """Store trades as a stream does."""
    with database.write() as session:
        series = catalog.find(session, "X")
        if series is None:
            series = catalog.create(session, "X", "market", kind="trades")
            session.add(Feed(series_id=series.id, venue="kraken", symbol="XBTUSD"))
        if len(trades):
            frame = rows.unindexed(trades)
            storage.store_numbered_trades(session, series, frame.assign(ordinal=frame["time"]))
        session.execute(update(Feed).values(complete_until=complete_until))


def test_prices_read_in_pieces_give_the_batch_result(api, database, monkeypatch):
    monkeypatch.setattr(testing, "CHUNK", 2500)
    for piece in (DAY[:NOON], DAY[NOON:]):
        store(api, piece)
        work(database)
    assert_equals_batch(api, DAY["price"])


def test_minute_bars_are_tested_too(api, database):
    bars = DAY["price"].resample("1min").last().dropna().rename("close")
    store(api, bars)
    work(database)
    assert_equals_batch(api, bars)


def test_a_burst_is_flagged_at_once_and_typed_when_the_later_prices_exist(api, database, clock):
    follow(database, DAY[:NOON])
    work(database)
    first, before = bursts(api)[0], published(api)
    assert (first["direction"], first["type"], first["ongoing"]) == ("fall", "pending", True)
    assert first["before_5"] < 0
    assert first["after_5"] is None
    assert api.get("/series/X").json()["verdict"]["state"] == "fall"
    clock.sleep(60)
    follow(database, DAY[NOON:])
    work(database)
    (last,) = (burst for burst in bursts(api) if burst["id"] == first["id"])
    assert (last["type"], last["ongoing"]) == ("flash move", False)
    assert (last["start"], last["issued_at"]) == (first["start"], first["issued_at"])
    pd.testing.assert_frame_equal(published(api).iloc[: len(before)], before)


def test_a_silent_market_does_not_read_as_calm(api, database):
    morning = CALM[:NOON]
    follow(database, morning)
    work(database)
    assert api.get("/series/X/intraday").json()["verdict"]["state"] == "calm"
    follow(database, morning[:0], NOON + pd.Timedelta(hours=2))
    work(database)
    live = api.get("/series/X/intraday").json()
    assert (live["verdict"]["state"], live["status"]) == ("unknown", "too few trades")


def test_a_markets_late_trade_changes_nothing_that_was_published(api, database):
    follow(database, CALM[:NOON])
    work(database)
    before = published(api)
    follow(database, CALM[:1].shift(freq="5h").assign(price=1.0))
    work(database)
    pd.testing.assert_frame_equal(published(api), before)


def test_an_earlier_file_is_tested_as_well(api, database):
    for piece in (DAY[NOON + pd.Timedelta(hours=3) :], DAY[: NOON + pd.Timedelta(hours=3)]):
        store(api, piece)
        work(database)
    assert_equals_batch(api, DAY["price"])


def test_a_correction_withdraws_a_burst_and_keeps_it_on_record(api, database):
    store(api, DAY)
    work(database)
    flagged = bursts(api)
    store(api, CALM, overwrite=True)
    work(database)
    assert bursts(api) == []
    kept = bursts(api, withdrawn=True)
    assert [burst["id"] for burst in kept] == [burst["id"] for burst in flagged] != []
    assert all(burst["withdrawn_at"] for burst in kept)


@pytest.mark.parametrize("minutes_in", [1, 25])
def test_a_correction_during_or_after_a_burst_gives_the_batch_result(api, database, minutes_in):
    (burst,) = ex.drift_bursts(ex.log_prices(FALLING_BARS)).events.itertuples()
    changed = burst.start + pd.Timedelta(minutes=minutes_in)
    assert (changed < burst.time) == (minutes_in == 1)
    for file in (FALLING_BARS.where(BARS.index < changed, BARS), FALLING_BARS):
        store(api, file, overwrite=True)
        work(database)
    assert_equals_batch(api, FALLING_BARS)


def test_a_change_in_the_lead_in_of_a_replay_is_published(api, database, monkeypatch):
    store(api, BARS)
    work(database)
    store(api, 1.001 * BARS[-2:], overwrite=True)
    with monkeypatch.context() as patch:
        patch.setattr(testing, "CHUNK", 50)
        testing.advance(database, 1)
    store(api, FALLING_BARS, overwrite=True)
    work(database)
    assert_equals_batch(api, FALLING_BARS)


def test_a_burst_ahead_of_a_replay_is_not_shown_as_current(api, database, monkeypatch):
    store(api, FALLING_BARS[20:])
    work(database)
    store(api, FALLING_BARS[:20])
    monkeypatch.setattr(testing, "CHUNK", 100)
    testing.advance(database, 1)
    assert api.get("/series/X/intraday").json()["verdict"]["state"] == "calm"


def test_tests_are_counted_and_exported_in_parts(api, database, monkeypatch):
    store(api, CALM[:1000])
    work(database)
    whole = published(api)
    monkeypatch.setattr(routes, "_CSV_BATCH", 100)
    pd.testing.assert_frame_equal(published(api), whole)
    for first, last in ((0, len(whole) - 1), (7, 9), (33, 500)):
        period = {"start": whole.index[first].isoformat(), "end": whole.index[last].isoformat()}
        reply = api.get("/series/X/intraday", params=period | {"limit": 1}).json()
        assert reply["sequence"]["total"] == last - first + 1


def test_a_replay_leaves_the_results_of_pruned_trades_alone(api, database):
    later = CALM.shift(freq="1D")
    store(api, pd.concat([DAY, later]))
    work(database)
    flagged, tests = bursts(api), published(api)[: DAY.index[-1]]
    with database.write() as session:
        session.execute(delete(Trade).where(Trade.time < to_micros(later.index[0].floor("min"))))
    store(api, CALM.shift(freq="-2D"))
    work(database)
    assert bursts(api, start="2024-01-01", end="2024-01-01") == flagged
    pd.testing.assert_frame_equal(published(api).loc[tests.index], tests)


def test_two_workers_that_read_the_same_prices_store_them_once(api, database, monkeypatch):
    follow(database, DAY)
    describe = testing._describe

    def overtaken(state, monitor):
        monkeypatch.setattr(testing, "_describe", describe)
        testing.advance(database, state.series_id)
        describe(state, monitor)

    monkeypatch.setattr(testing, "_describe", overtaken)
    work(database)
    assert_equals_batch(api, DAY["price"])


def test_trades_are_kept_from_retention_until_their_burst_is_measured(database):
    def released():
        with database.read() as session:
            return catalog.get(session, "X").bursts_read_to

    follow(database, DAY)
    testing.advance(database, 1)
    assert released() < NOON - pd.Timedelta(minutes=30)
    work(database)
    assert NOON + pd.Timedelta(hours=10) < released() < DAY.index[-1]


@pytest.mark.parametrize("tests_read", [100, 60_000])
def test_no_resolution_hides_an_extreme(api, database, monkeypatch, tests_read):
    monkeypatch.setattr(charts, "_TESTS_READ", tests_read)
    follow(database, DAY)
    work(database)
    with database.write() as session:
        times = {"start": NOON, "end": NOON + pd.Timedelta(minutes=1), "recorded_at": NOON}
        session.add(Gap(series_id=1, cause="Refused", **times))
    price, statistic = api.get("/series/X/intraday/charts").json()["figures"]
    for figure, values in ((price, DAY["price"]), (statistic, published(api)["statistic"])):
        drawn = pd.Series(figure["data"][0]["y"], dtype=float)
        assert len(drawn) <= 5000
        assert [drawn.min(), drawn.max()] == pytest.approx([values.min(), values.max()])
    assert [shape["name"] for shape in price["layout"]["shapes"]] == ["Gap in the data"]
    minute = {"start": "2024-01-01T12:00:00Z", "end": "2024-01-01T12:01:00Z"}
    close = api.get("/series/X/intraday/charts", params=minute).json()["figures"][0]
    assert (
        close["data"][0]["y"]
        == DAY["price"][minute["start"] : NOON + pd.Timedelta("1min")].tolist()
    )
    empty = api.get("/series/X/intraday/charts", params={"start": "2030-01-01"})
    assert empty.json()["figures"][0]["data"][0]["y"] == []


def test_the_summary_counts_the_stored_bursts(api, database):
    store(api, CALM[:50])
    assert api.get("/series/X/bursts/summary").json()["bursts"] == 0
    store(api, DAY[50:])
    work(database)
    summary, found = api.get("/series/X/bursts/summary").json(), bursts(api)
    assert summary["bursts"] == len(found) == sum(h["rise"] + h["fall"] for h in summary["hours"])
    (month,) = summary["months"]
    assert (month["fall_flash"], month["coverage"]) == (1, pytest.approx(1 / 31))
    assert len(summary["figures"]) == 4
    shapes = api.get("/series/X/bursts/summary", params={"format": "csv", "table": "shapes"})
    assert len(shapes.text.splitlines()) == 62


def test_the_regression_recovers_a_funds_exposure(api, database, worker):
    store(api, CALM[:50])
    path, rng = "/series/X/bursts/regression", np.random.default_rng(0)
    assert api.get(path).status_code == 204
    months = pd.date_range("2021-01-01", periods=24, freq="MS", tz="UTC")
    counts = pd.DataFrame(rng.poisson(3, (24, 2)), months, ["rise", "fall"])
    with database.write() as session:
        days = pd.date_range("2021-01-01", "2022-12-31", tz="UTC")
        session.add_all(BurstRange(series_id=1, time=to_micros(d), tests=1, tested=1) for d in days)
        for (month, side), count in counts.stack().items():
            times = dict.fromkeys(("start", "time", "end", "issued_at"), month)
            fields = {"series_id": 1, "direction": side, "statistic": 5, "threshold": 4}
            session.add_all(Burst(**times, **fields) for _ in range(count))
    market = pd.Series(rng.normal(size=24), months.date, name="=market").rename_axis("date")
    fund = (market + counts.to_numpy() @ [2, -3]).rename("fund") + rng.normal(0, 1e-6, 24)
    files = {"returns": ("r.csv", fund.to_csv()), "controls": ("c.csv", market.to_csv())}
    refused = api.post(path, files=files, data={"column": "other"})
    assert (refused.status_code, "'fund'" in refused.text) == (422, True)
    job = api.post(path, files=files).json()["job"]
    assert api.get(path).status_code == 202
    running.perform(regression.perform, worker.claim(job["id"]))
    estimates = {row["term"]: row["estimate"] for row in api.get(path).json()["coefficients"]}
    assert estimates == pytest.approx(
        {"constant": 0, "rise": 2, "fall": -3, "=market": 1}, abs=1e-4
    )
    assert "'=market" in api.get(path, params={"format": "csv"}).text
