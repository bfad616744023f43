"""The product as real processes on loopback, started as a user would."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx

# Generous, because the first job of a fresh install waits for the kernels to compile.
PATIENCE = int(os.environ.get("TEST_PATIENCE", 180))


def environment(**settings):
    """This environment with only the given settings; offline unless every venue is local."""
    local = all(
        f"{venue}_url" in settings for venue in ("bitstamp", "coinbase", "binance", "kraken")
    )
    kept = {name: value for name, value in os.environ.items() if not name.startswith("EXUBERANCE_")}
    # An empty address turns a stream or an archive off, so that none but a local one is used.
    extras = ("binance_stream", "coinbase_stream", "kraken_stream", "binance_archive")
    chosen = {f"{name}_url": "" for name in extras} | settings | {"offline": not local}
    return kept | {f"EXUBERANCE_{name.upper()}": str(value) for name, value in chosen.items()}


def command(*arguments, **settings):
    """Run a command to its end."""
    words = [sys.executable, "-m", "exuberance_server", *map(str, arguments)]
    return subprocess.run(
        words, env=environment(**settings), capture_output=True, text=True, timeout=PATIENCE
    )


def eventually(check, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (outcome := check()):
        assert time.monotonic() < deadline, f"still {outcome!r} after {seconds} s"
        time.sleep(0.1)
    return outcome


class Process:
    def __init__(self, popen, log):
        self.popen, self._log = popen, log

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_line(self, pattern):
        def found():
            assert self.popen.poll() is None, self.log
            return re.search(pattern, self.log)

        return eventually(found)

    def interrupt(self):
        self.popen.send_signal(signal.SIGINT)
        return self.popen.wait(30)


@contextmanager
def running(folder, *arguments, **settings):
    log = folder / f"{arguments[0]}-{time.monotonic_ns()}.log"
    words = [sys.executable, "-m", "exuberance_server", *arguments]
    env = environment(data_dir=folder / "data", **settings)
    with log.open("w") as output:
        popen = subprocess.Popen(words, cwd=folder, env=env, stdout=output, stderr=output)
    try:
        yield Process(popen, log)
    finally:
        popen.kill()
        popen.wait()


@contextmanager
def serving(folder, *arguments, **settings):
    """Run `exuberance serve`. The process gains a `url`, and an `api` client."""
    with running(folder, "serve", "--port", "0", *arguments, **settings) as server:
        server.url = server.wait_for_line(r"http://[^\s\"]+").group()
        with httpx.Client(base_url=f"{server.url}/api/v1", timeout=60, trust_env=False) as api:
            server.api = api
            yield server


def result(api, path, **query):
    """Wait for a result that is up to date."""

    def fresh():
        reply = api.get(path, params=query)
        assert reply.status_code in (200, 202), reply.text
        return reply.status_code == 200 and not reply.json()["stale"] and reply.json()

    return eventually(fresh)
