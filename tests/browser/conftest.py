import re
import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.exchanges import REGION_BLOCKED, Kraken, serve
from tests.exchanges.live import live_market
from tests.product import PATIENCE, serving

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="package")
def browser(missing):
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        missing("no Chromium on PATH")
    with sync_playwright() as playwright:
        # Nothing but loopback resolves. Intercepting requests instead would turn the cache off.
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        flags += ["--disable-quic", "--disable-gpu", "--process-per-site"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="package")
def live():
    """The market behind `server`, on Binance."""
    with live_market("binance") as live:
        yield live


@pytest.fixture(scope="package")
def lasting_server(browser, live, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serve(Kraken({})) as refusing:
        refusing.outage = REGION_BLOCKED
        venues = {f"{name}_url": refusing.url for name in ("bitstamp", "coinbase", "kraken")}
        settings = live.settings | venues | {"allow_private_targets": True, "threads": 1}
        with serving(folder, **settings) as server:
            server.folder = folder
            empty(server)
            yield server


@pytest.fixture(scope="package")
def lasting_idle_server(browser, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("idle"), workers=False) as server:
        yield server


def empty(server):
    for series in server.api.get("/series").json()["items"]:
        server.api.delete(f"/series/{quote(series['name'], safe='')}").raise_for_status()
    for job in server.api.get("/jobs").json()["items"]:
        if job["state"] in ("queued", "running"):
            server.api.post(f"/jobs/{job['id']}/cancel")


def lent(server, page):
    """A server takes seconds to start, so tests share one, and leave it without series or jobs."""
    yield server
    page.close()
    empty(server)


@pytest.fixture
def server(lasting_server, page):
    """A server with a worker. Every venue but Binance refuses it."""
    yield from lent(lasting_server, page)


@pytest.fixture
def idle_server(lasting_idle_server, page):
    """An offline server with no worker."""
    yield from lent(lasting_idle_server, page)


@pytest.fixture(scope="package")
def window(browser, lasting_idle_server):
    """Its first tab keeps the process alive that has compiled Plotly, which saves 2 s a test."""
    size = {"width": 1280, "height": 900}
    with browser.new_context(viewport=size, reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE * 1000)
        context.new_page().goto(f"{lasting_idle_server.url}/healthz")
        yield context


@pytest.fixture
def page(window):
    with window.new_page() as page:
        yield page
    window.clear_cookies()


@pytest.fixture
def visit(page):
    """Open a server's page. The test fails on an error in it, or a request to anywhere else.

    It also fails on a refused request, unless that matches the pattern `may_refuse`, which is held
    against such a line as "404 GET /api/v1/series/X?limit=1".
    """
    faults = []

    def open_page(server, path="/", may_refuse=None):
        def on_request(request):
            if not request.url.startswith((server.url, "data:", "blob:")):
                faults.append(f"a request to {request.url}")

        def on_response(reply):
            line = f"{reply.status} {reply.request.method} {reply.url.removeprefix(server.url)}"
            if reply.status >= 400 and not (may_refuse and re.fullmatch(may_refuse, line)):
                faults.append(line)

        def on_console(message):
            # The browser logs each refusal too.
            if message.type == "error" and "responded with a status" not in message.text:
                faults.append(f"{message.text} at {message.location['url']}")

        page.on("request", on_request)
        page.on("response", on_response)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.goto(server.url + path)
        return page

    yield open_page
    page.close()
    assert not faults, "\n".join(faults)
