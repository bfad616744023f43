"""Real processes that are killed, or whose database, disk or exchange fails under them."""

import json
import os
import resource
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import pandas as pd
import pytest
from sqlalchemy import func, select, text

from exuberance_server.jobs import ledger
from exuberance_server.jobs import running as jobs
from exuberance_server.series.tables import Trade
from tests.exchanges import DAY, Bitstamp, Market, Response, random_walk, serve
from tests.exchanges.live import live_market
from tests.forking import Forked
from tests.product import environment, eventually, running, serving
from tests.server.long_job import assert_ends_as_if_undisturbed, start_long_job
from tests.server.operation import crashing
from tests.server.operation.looking import checks, everything, metrics
from tests.uploads import upload, walk_csv

postgres_only = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


def trades_csv(count):
    times = pd.date_range("2024-01-01", periods=count, freq="100ms", name="time")
    return pd.DataFrame({"price": 100.0, "size": 1.0}, times).to_csv().encode()


def test_a_killed_workers_job_is_finished_by_another(tmp_path, database_url, api, real_clock):
    doomed = {"database_url": database_url, "worker_timeout_seconds": 2, "threads": 1}
    with running(tmp_path, "worker", **doomed):
        job = start_long_job(api)
    assert api.get(job).json()["state"] == "running"
    eventually(lambda: "No worker is running" in checks(api)["workers"])
    assert "A worker died with" in checks(api)["queues"]
    with running(tmp_path, "worker", database_url=database_url):
        assert_ends_as_if_undisturbed(api, job)
        eventually(lambda: metrics(api).get(("exuberance_job_seconds_count", "succeeded", "bsadf")))


def test_a_job_that_always_kills_its_worker_is_given_up_alone(
    tmp_path, database, database_url, api, real_clock
):
    with database.write() as session:
        for subject in (1, 2):
            ledger.submit(session, crashing.TASK, subject, None, "slow")
    env = environment(database_url=database_url, worker_timeout_seconds=1)
    with (tmp_path / "log").open("w") as log:
        supervisor = Forked(crashing.__name__, [], tmp_path, env, log, log)
    try:
        eventually(lambda: all(job["finished_at"] for job in api.get("/jobs").json()["items"]))
    finally:
        os.killpg(supervisor.pid, signal.SIGKILL)
        supervisor.wait()
    assert [job["state"] for job in api.get("/jobs").json()["items"]] == ["succeeded", "failed"]
    assert f"Job 1 ({crashing.TASK}) failed. Its worker died 3 times" in checks(api)["queues"]


def stall_imports(database):
    """Make an import hang once it has written its trades. Return a test of whether one does."""
    with database.write() as session:
        if database.is_sqlite:
            endless = "WITH RECURSIVE n(i) AS (VALUES(1) UNION ALL SELECT i FROM n) SELECT * FROM n"
            trigger = f"BEGIN SELECT count(*) FROM ({endless}); END"
        else:
            body = "$$ BEGIN PERFORM pg_sleep(600); END $$ LANGUAGE plpgsql"
            session.execute(text(f"CREATE FUNCTION stall() RETURNS trigger AS {body}"))
            check = f'ALTER DATABASE "{database.url.database}" SET client_connection_check_interval'
            session.execute(text(f"{check} = 100"))
            trigger = "EXECUTE FUNCTION stall()"
        session.execute(text(f"CREATE TRIGGER stall BEFORE INSERT ON bars {trigger}"))
    if database.is_sqlite:
        log = Path(f"{database.url.database}-wal")
        return lambda size=log.stat().st_size: log.stat().st_size > size  # noqa: B008

    def is_sleeping():
        with database.read() as session:
            return session.scalar(text("SELECT 1 FROM pg_stat_activity WHERE wait_event='PgSleep'"))

    return is_sleeping


def test_a_server_killed_in_an_import_leaves_none_of_it(tmp_path, database, database_url, api):
    upload(api, "T", trades_csv(1000), kind="trades").raise_for_status()
    before, is_stalled, whole = everything(database), stall_imports(database), trades_csv(120_000)
    with (
        serving(tmp_path, "--no-workers", database_url=database_url) as server,
        ThreadPoolExecutor(1) as pool,
    ):
        sent = pool.submit(upload, server.api, "T", whole, kind="trades")
        try:
            eventually(is_stalled)
        finally:
            server.popen.kill()
        assert isinstance(sent.exception(), httpx.TransportError)
    with database.write() as session:
        session.execute(text(f"DROP TRIGGER stall{'' if database.is_sqlite else ' ON bars'}"))
    assert everything(database) == before
    assert upload(api, "T", whole, kind="trades").json()["added"] == 119_000
    with database.read() as session:
        assert session.scalar(select(func.count(Trade.time))) == 120_000


@postgres_only
def test_postgres_restarts_under_a_job_and_an_event_stream(tmp_path, postgres, database_url):
    with (
        serving(tmp_path, database_url=database_url, log_format="json", threads=1) as server,
        server.api.stream("GET", "/events?series=X", timeout=None) as stream,
    ):
        api, events = server.api, stream.iter_lines()
        job = start_long_job(api)
        postgres.stop()
        try:
            server.wait_for_line(r"Job \d+ \(bsadf\) waits for the database")
            assert api.get(f"{server.url}/readyz").status_code == 503
            assert checks(api)["database"].startswith("fault: The database cannot be used: Post")
            assert upload(api, "X", walk_csv(50)).status_code == 503
        finally:
            postgres.start()
        assert upload(api, "X", walk_csv(50)).json()["added"] == 50
        assert "event: prices" in events
        assert_ends_as_if_undisturbed(api, job)
        assert api.get("/jobs?state=failed&series=Long").json()["total"] == 0
        assert checks(api)["database"].startswith("warning: The database can be read, but failed")
        assert server.interrupt() == 0
    assert {json.loads(line)["level"] for line in server.log.splitlines()} >= {"info", "warning"}


def test_a_full_disk_refuses_and_loses_nothing_and_a_lock_holds_up_no_stop(tmp_path):
    with serving(tmp_path, threads=1) as server:
        api, pid, unlimited = server.api, server.popen.pid, resource.RLIM_INFINITY
        server.wait_for_line("The engine is ready")
        job = start_long_job(api)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (4096, unlimited))
        for content in (walk_csv(50), trades_csv(40_000)):
            refused = upload(api, "X", content)
            assert (refused.status_code, "disk is full" in refused.text) == (503, True)
        assert "the disk is full" in checks(api)["database"]
        server.wait_for_line("waits for the database: the disk is full")
        assert [one["rows"] for one in api.get("/series").json()["items"]] == [800]
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        assert upload(api, "X", walk_csv(50)).json()["added"] == 50
        assert_ends_as_if_undisturbed(api, job)
        with closing(sqlite3.connect(tmp_path / "data/exuberance.sqlite", timeout=60)) as other:
            assert other.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            other.execute("BEGIN IMMEDIATE")
            assert (server.interrupt(), "without waiting longer" in server.log) == (0, True)


@postgres_only
def test_a_postgres_whose_disk_is_full_fails_no_job(api, database, worker, monkeypatch):
    monkeypatch.setattr(jobs, "_OUTAGE_PAUSE", 0)
    upload(api, "X", walk_csv(50))
    with database.write() as session:
        body = "$$ BEGIN RAISE disk_full; END $$ LANGUAGE plpgsql"
        session.execute(text(f"CREATE FUNCTION refuse() RETURNS trigger AS {body}"))
        session.execute(text("CREATE TRIGGER t BEFORE INSERT ON events EXECUTE FUNCTION refuse()"))
    assert "the disk is full" in upload(api, "X", walk_csv(51)).json()["detail"]
    assert [worker.run_due("bsadf") for _ in range(5)] == [["bsadf"]] * 5
    assert "the disk is full" in checks(api)["database"]
    with database.write() as session:
        session.execute(text("DROP FUNCTION refuse CASCADE"))
    worker.run_due("bsadf")
    assert api.get("/series/X/bsadf").json()["data"]["rows"] == 50


def test_an_exchange_talks_nonsense_and_ctrl_c_ends_every_stream_and_job(tmp_path):
    daily = Market().add_candles(DAY, 1_700_006_400, random_walk(30))
    with live_market("binance") as live, serve(Bitstamp({"btcusd": daily})) as venue:
        venue.outage = Response(200, {"data": {"ohlc": [{"timestamp": "soon", "close": "-1"}]}})
        with serving(tmp_path, **live.settings | {"bitstamp_url": venue.url}) as server:
            api = server.api
            api.post("/series", json={"name": "Live", "market": live.request})
            eventually(lambda: "BTC: 1 pull in a row failed" in checks(api)["feeds"])
            assert api.get("/series/BTC").json()["rows"] == 0
            venue.outage = None
            api.post(f"/jobs/{api.get('/series/BTC').json()['feed']['job']['id']}/retry")
            eventually(lambda: api.get("/series/BTC").json()["rows"] == 30)

            eventually(lambda: api.get("/series/Live").json()["feed"]["stream"] == "live")
            live.play(random_walk(3000), rate=10)
            start_long_job(api)
            with api.stream("GET", "/events") as stream:
                assert next(lines := stream.iter_lines()) == "event: ready"
                assert (server.interrupt(), "Traceback" in server.log) == (0, False)
                assert list(lines)[-1] == ""  # A connection that was cut would raise.
