import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.product import PATIENCE, serving

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser(missing):
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        missing("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def server(browser, tmp_path):
    with serving(tmp_path) as server:
        yield server


@pytest.fixture
def visit(browser):
    """Open a server's page. The test fails on a console error, or a request to anywhere else."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    page = context.new_page()
    page.faults = []
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))

    def open_page(server, path="/"):
        def refuse(route):
            page.faults.append(f"a request to {route.request.url}")
            route.abort()

        context.route(lambda url: not url.startswith(server.url), refuse)
        page.goto(server.url + path)
        return page

    yield open_page
    context.close()
    assert page.faults == []
