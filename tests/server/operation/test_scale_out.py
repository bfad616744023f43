"""Several servers and workers on one Postgres, and the Compose file's own commands."""

import re
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import pytest
import yaml
from sqlalchemy import update

from exuberance_server.database import open_database
from exuberance_server.feeds.tables import Feed
from exuberance_server.moments import EPOCH
from exuberance_server.settings import Settings
from tests.exchanges import DAY, EXCHANGES, Bitstamp, Market, random_walk, serve
from tests.product import client, command, environment, eventually, result, running, serving
from tests.server.operation.looking import checks, metrics
from tests.uploads import upload, walk_csv

ROOT = Path(__file__).parents[3]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
CHOSEN = {"POSTGRES_PASSWORD": "p@ss/word 1", "EXUBERANCE_PASSWORD": "a long pass phrase"}

pytestmark = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


def test_servers_that_start_together_share_one_schedule_and_all_events(tmp_path, database_url):
    daily = Market().add_candles(DAY, (time.time() // DAY - 30) * DAY, random_walk(30))
    with ExitStack() as stack:
        venue = stack.enter_context(serve(Bitstamp({"btcusd": daily})))
        settings = {f"{name}_url": venue.url for name in EXCHANGES} | {"database_url": database_url}
        servers = [
            stack.enter_context(running(tmp_path, "serve", "--port", "0", **settings))
            for _ in range(2)
        ]
        urls = [server.wait_for_line(r"http://\S+").group() for server in servers]
        apis = [stack.enter_context(client(url)) for url in urls]
        streams = [stack.enter_context(api.stream("GET", "/events?series=X")) for api in apis]
        heard = [stream.iter_lines() for stream in streams]
        assert [next(lines) for lines in heard] == ["event: ready"] * 2
        upload(apis[0], "X", walk_csv(50))
        assert all("event: prices" in lines and "event: job" in lines for lines in heard)

        def pulls():
            found = apis[1].get("/jobs", params={"series": "BTC"}).json()["items"]
            return [job["state"] for job in found if job["task"] == "pull"]

        database = stack.enter_context(closing(open_database(Settings(database_url=database_url))))
        for fired in range(1, 5):
            eventually(lambda fired=fired: pulls().count("succeeded") >= fired)
            assert pulls() == ["succeeded"] * fired
            with database.write() as session:
                session.execute(update(Feed).filter_by(symbol="btcusd").values(due_at=EPOCH))
        assert (
            apis[0].get("/series").json()["total"],
            metrics(apis[0])["exuberance_workers",],
        ) == (7, 2)
        assert apis[1].get("/series/BTC").json()["rows"] == 30
        assert ["Traceback" in server.log for server in servers] == [False, False]


def settings_of(service, **own):
    """The service's settings, filled in as Compose would with the two passwords chosen."""

    def filled(match):
        return CHOSEN.get(match[1], match[3]) if match[2] == "-" else CHOSEN[match[1]]

    return {
        name.removeprefix("EXUBERANCE_").lower(): re.sub(r"\$\{(\w+):([-?])(.*?)\}", filled, value)
        for name, value in SERVICES[service]["environment"].items()
        if name.startswith("EXUBERANCE_")
    } | own


def is_healthy(service, **settings):
    kind, *words = SERVICES[service]["healthcheck"]["test"]
    words = ["sh", "-c", words[0].replace("$$", "$")] if kind == "CMD-SHELL" else words
    words = [sys.executable if word == "python" else word for word in words]
    return subprocess.run(words, env=environment(**settings), capture_output=True).returncode == 0


def test_the_commands_of_the_compose_file_make_a_working_installation(tmp_path, database_url):
    """Only the database's address, the port and the heartbeat's path are the test's own."""
    passwords = re.findall(r"\$\{\w*PASSWORD(..)", (ROOT / "docker-compose.yml").read_text())
    assert set(passwords) == {":?"}
    here, beat = {"database_url": database_url}, {"heartbeat_file": tmp_path / "heartbeat"}
    migrated = command(*SERVICES["migrate"]["command"], **settings_of("migrate", **here))
    assert (migrated.returncode, "is up to date" in migrated.stderr) == (0, True)
    assert not is_healthy("worker", **beat)
    first, *flags = SERVICES["server"]["command"]
    assert first == "serve"
    with (
        running(tmp_path, *SERVICES["worker"]["command"], **settings_of("worker", **here, **beat)),
        serving(tmp_path, *flags, **settings_of("server", **here)) as server,
    ):
        api, port = server.api, httpx.URL(server.url).port
        eventually(lambda: is_healthy("server", port=port) and is_healthy("worker", **beat))
        assert api.get(f"{server.url}/metrics").status_code == 401
        api.post("/login", json={"password": CHOSEN["EXUBERANCE_PASSWORD"]}).raise_for_status()
        upload(api, "X", walk_csv(50))
        assert result(api, "/series/X/bsadf")["data"]["rows"] == 50
        assert checks(api)["workers"] == "ok: 1 worker running."
        server.popen.terminate()
        assert server.popen.wait(30) == 0
        assert CHOSEN["EXUBERANCE_PASSWORD"] not in server.log
