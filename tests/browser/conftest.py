import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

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
        yield playwright.chromium.launch(
            executable_path=path, args=[*flags, "--disable-quic", "--disable-gpu"]
        )


@pytest.fixture(scope="package")
def lasting_server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serving(folder, allow_private_targets=True, threads=1) as server:
        yield server


@pytest.fixture(scope="package")
def lasting_idle_server(browser, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("idle"), workers=False) as server:
        yield server


def lent(server):
    """A server takes seconds to start, so tests share one, and leave it without series or jobs."""
    yield server
    for series in server.api.get("/series").json()["items"]:
        server.api.delete(f"/series/{quote(series['name'], safe='')}").raise_for_status()
    for job in server.api.get("/jobs").json()["items"]:
        if job["state"] in ("queued", "running"):
            server.api.post(f"/jobs/{job['id']}/cancel")


@pytest.fixture
def server(lasting_server):
    yield from lent(lasting_server)


@pytest.fixture
def idle_server(lasting_idle_server):
    """A server with no worker."""
    yield from lent(lasting_idle_server)


@pytest.fixture
def visit(browser):
    """Open a server's page. The test fails on a console error, or a request to anywhere else."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    page = context.new_page()
    page.faults = []
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))

    def open_page(server, path="/"):
        def check(request):
            if not request.url.startswith((server.url, "data:", "blob:")):
                page.faults.append(f"a request to {request.url}")

        context.on("request", check)
        page.goto(server.url + path)
        return page

    yield open_page
    context.close()
    assert page.faults == []
