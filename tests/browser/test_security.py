import csv
import io
import json
import re
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

from exuberance.figures.base import panel, stack
from tests.browser.pages import audit, chart, saved
from tests.engine.processes import lppl, walk
from tests.product import result, serving
from tests.uploads import prices_csv, upload

PASSWORD = "a long pass phrase"
NAMES = ["<img src=x onerror=alert(1)><a href=x><b>%{y}", "=cmd() &amp; @everyone"]
PAGE = f"/series/{quote(NAMES[0])}"


@pytest.fixture(scope="module")
def public(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("public")
    with serving(folder, password=PASSWORD, public_read_only=True, threads=1) as server:
        server.api.post("/login", json={"password": PASSWORD})
        for seed, name in enumerate(NAMES):
            upload(
                server.api, name, prices_csv(np.exp(lppl(200, 3, 0.5, 8) + walk(200, seed) / 300))
            )
        for name in NAMES:
            for method in ("monitor", "bsadf", "lppl"):
                result(server.api, f"/series/{quote(name)}/{method}")
        for path in ("/panel", f"{PAGE}/inference"):
            result(server.api, path)
        yield server


def test_a_visitor_sees_charts_and_names_as_text_under_the_strict_policy(public, visit):
    """The `visit` fixture fails the test on a violation, which the browser logs as an error."""
    assert "unsafe" not in public.api.get("/status").headers["content-security-policy"]
    page = visit(public)
    for name in NAMES:
        expect(page.locator("#rows").get_by_role("link", name=name, exact=True)).to_be_visible()
    expect(page.locator("#gauge")).to_contain_text("Mean BSADF is")
    expect(page.locator("#herding")).to_contain_text("The test has not been run")
    expect(page.get_by_role("button", name=re.compile("Add|Test|Retry"))).to_have_count(0)
    page.get_by_role("link", name="Compare").click()
    for position in (0, 1):
        chart(page, "comparison", NAMES[0], position)
    assert page.locator("#comparison .legendtext").all_text_contents()[:2] == NAMES
    assert page.locator("main img, main a[*|href=x]").count() == 0
    audit(page)
    page.goto(f"{public.url}{PAGE}?as_of=2020-07-01")
    expect(page.locator("#answer")).to_contain_text("As of 1 Jul 2020")
    expect(page.locator("#bsadf")).to_contain_text("that takes an admin")
    page.get_by_role("link", name="Back to the present").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(NAMES[0])
    expect(page.locator("#panel")).to_contain_text(NAMES[1])
    expect(page.get_by_role("button", name="Remove")).to_have_count(0)
    chart(page, "panel", "critical value")
    assert page.locator("main img, main a[*|href=x]").count() == 0

    heat_map = page.locator("#lppl .chart", has=page.locator(".hm image"))
    heat_map.hover()
    expect(heat_map.locator(".main-svg").first).to_have_css("position", "absolute")
    assert saved(page, heat_map.get_by_role("button"))[1].startswith(b"\x89PNG")

    figure = json.loads(stack([panel([], "y")], NAMES[0]).to_json())
    page.evaluate("figure => void Plotly.newPlot('notices', figure)", figure)
    expect(page.locator("#notices .gtitle")).to_have_text(NAMES[0])

    table = public.api.get("/panel", params={"format": "csv", "table": "members"}).text
    assert [row["name"] for row in csv.DictReader(io.StringIO(table))] == [NAMES[0], f"'{NAMES[1]}"]

    page.get_by_role("link", name="API").click()
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')


def test_logging_in_returns_to_the_page_and_a_lost_login_leads_back(public, visit):
    page = visit(public, "/?from=here")
    page.get_by_role("link", name="Log in").click()
    for password in ("wrong", PASSWORD):
        page.get_by_label("Password or token").fill(password)
        page.get_by_role("button", name="Log in").click()
        if password == "wrong":
            expect(page.get_by_role("alert")).to_contain_text("neither the password nor a token")
            audit(page)
    page.wait_for_url(f"{public.url}/?from=here")
    assert page.evaluate("document.cookie") == ""
    expect(page.locator("#rows tr")).to_have_count(2)
    page.get_by_text("Try a sample").click()
    page.context.clear_cookies()
    page.get_by_role("button", name="Add Simulated tick day").click()
    page.wait_for_url("**/login?next=*")

    page.goto(f"{public.url}/login?next=//other.example")
    page.get_by_label("Password or token").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_url(f"{public.url}/")
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("link", name="Log in")).to_be_visible()
    assert [("401" in fault) for fault in page.faults] == [True, True]
    page.faults.clear()
