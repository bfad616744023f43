"""`serve` and `worker` as real processes, with DBOS between them."""

import socket
import time
from contextlib import ExitStack, closing

import httpx
from sqlalchemy import update

from exuberance_server.database import open_database
from exuberance_server.jobs.tables import Job
from exuberance_server.moments import EPOCH
from exuberance_server.settings import Settings
from tests.exchanges import DAY, EXCHANGES, Market, random_walk, serve
from tests.product import command, eventually, result, running, serving
from tests.server.long_job import LONG, start_long_job
from tests.uploads import bubble_csv, upload


def test_a_worker_alone_does_what_a_server_without_workers_asks(tmp_path, database_url):
    with serving(tmp_path, "--no-workers", database_url=database_url) as server:
        assert httpx.get(f"{server.url}/healthz", trust_env=False).json() == {"status": "ok"}
        upload(server.api, "X", bubble_csv())
        assert server.api.get("/series/X/bsadf").status_code == 202
        assert server.api.get("/status").json()["workers"] == []
        with running(tmp_path, "worker", database_url=database_url, threads=1) as worker:
            assert result(server.api, "/series/X/bsadf")["verdict"]["state"] == "rise"
            job = start_long_job(server.api)
            server.api.post(f"{job}/cancel")
            assert result(server.api, "/series/X/lppl")["snapshot"]["fits"][0]["length"] == 120
            assert server.api.get("/series/Long/bsadf", params=LONG).status_code == 409
            assert (worker.interrupt(), "Traceback" in worker.log) == (0, False)
        assert server.api.get("/status").json()["workers"] == []


def test_ctrl_c_loses_no_job_and_an_import_meanwhile_is_analysed(tmp_path):
    with serving(tmp_path, threads=1) as server:
        assert server.url.startswith("http://127.0.0.1:")
        job = start_long_job(server.api)
        assert (server.interrupt(), "Traceback" in server.log) == (0, False)
    (tmp_path / "x.csv").write_bytes(bubble_csv())
    assert (
        command("import", tmp_path / "x.csv", "--name", "X", data_dir=tmp_path / "data").returncode
        == 0
    )
    with serving(tmp_path) as server:
        eventually(lambda: server.api.get("/series/X").json()["verdict"])
        eventually(lambda: server.api.get(job).json()["state"] == "succeeded")


def test_a_first_run_online_follows_the_markets_and_keeps_up(tmp_path):
    now = time.time()
    daily = Market().add_candles(DAY, now - 150 * DAY, random_walk(151))
    trades = Market().add_trades(now - 3000, random_walk(1500, volatility=1e-4), spacing=1.9)
    markets = {
        "bitstamp": dict.fromkeys(["btcusd", "ethusd", "xrpusd", "ltcusd"], daily),
        "coinbase": {"SOL-USD": daily},
        "kraken": {"XBTUSD": trades},
        "binance": {},
    }
    with ExitStack() as stack:
        urls = {
            f"{name}_url": stack.enter_context(serve(EXCHANGES[name](listed))).url
            for name, listed in markets.items()
        }
        api = stack.enter_context(serving(tmp_path, trade_poll_seconds=1, **urls)).api
        eventually(
            lambda: (
                [bool(series["verdict"]) for series in api.get("/series").json()["items"]]
                == [True] * 6
            )
        )
        trades.add_trades(time.time(), [123.0])
        eventually(lambda: api.get("/series/BTC trades").json()["last_price"] == 123)
        database = stack.enter_context(closing(open_database(Settings(data_dir=tmp_path / "data"))))

        def tested_rows():
            with database.write() as session:  # Spares the minute's rest after each run.
                done = update(Job).filter_by(task="drift-bursts", state="succeeded")
                session.execute(done.values(started_at=EPOCH, finished_at=EPOCH))
            return api.get("/series/BTC trades/drift-bursts").json().get("data", {}).get("rows")

        eventually(lambda: tested_rows() == 1501)


def test_offline_follows_nothing_and_says_so(tmp_path):
    with serving(tmp_path, fresh=True) as server:
        assert (
            server.api.get("/status").json()["offline"],
            server.api.get("/series").json()["total"],
        ) == (True, 0)
        refused = server.api.post(
            "/series", json={"name": "X", "market": {"venue": "kraken", "base": "BTC"}}
        )
        assert "offline" in refused.json()["detail"]


def test_a_port_in_use_is_one_clear_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = command("serve", "--port", taken.getsockname()[1], data_dir=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), "--port" in done.stderr) == (1, 1, True)
