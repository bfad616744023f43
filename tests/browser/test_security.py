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
from tests.uploads import prices_csv, upload, walk_csv

PASSWORD = "a long pass phrase"
NAMES = ["<img src=x onerror=alert(1)><a href=x><b>%{y}", "=cmd() &amp; @everyone"]
PAGE = f"/series/{quote(NAMES[0])}"


@pytest.fixture(scope="module")
def public(lasting_server):
    """A second way into the database of `server`, whose worker does its jobs."""
    settings = {"password": PASSWORD, "public_read_only": True, "workers": False}
    with serving(lasting_server.folder, **settings) as public:
        yield public


def test_a_visitor_sees_charts_and_names_as_text_under_the_strict_policy(public, server, visit):
    """The `visit` fixture fails the test on a violation, which the browser logs as an error."""
    upload(server.api, NAMES[0], prices_csv(np.exp(lppl(200, 3, 0.5, 8) + walk(200) / 300)))
    upload(server.api, NAMES[1], walk_csv())
    for path in ("/panel", f"{PAGE}/bsadf", f"{PAGE}/lppl"):
        result(server.api, path)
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
    page.get_by_role("link", name="Back to the present").press("Enter")
    expect(page.locator("#track-record")).to_contain_text("This has not been run")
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

    table = server.api.get("/panel", params={"format": "csv", "table": "members"}).text
    assert [row["name"] for row in csv.DictReader(io.StringIO(table))] == [NAMES[0], f"'{NAMES[1]}"]


def test_the_api_reference_needs_no_other_host_and_can_be_tried(public, visit):
    page = visit(public, "/docs")
    expect(page.get_by_text("/api/v1/series/{name}/bsadf", exact=True)).to_be_visible()
    audit(page, themes=["light"])
    route = page.locator(".opblock:has([data-path='/healthz'])")
    for button in ("/healthz", "Try it out", "Execute"):
        route.locator("button", has_text=button).first.click()
    expect(route.locator(".live-responses-table")).to_contain_text('"ok"')


def test_logging_in_returns_to_the_page_and_a_lost_login_leads_back(public, server, visit):
    upload(server.api, "X", walk_csv(10))
    page = visit(public, "/?from=here", may_refuse="401 POST /api/v1/(login|samples/.*)")
    page.get_by_role("link", name="Log in").click()
    for password in ("wrong", PASSWORD):
        page.get_by_label("Password or token").fill(password)
        page.get_by_role("button", name="Log in").click()
        if password == "wrong":
            expect(page.get_by_role("alert")).to_contain_text("neither the password nor a token")
            audit(page)
    page.wait_for_url(f"{public.url}/?from=here")
    assert page.evaluate("document.cookie") == ""
    expect(page.locator("#rows tr")).to_have_count(1)
    page.get_by_text("Try a sample").press("Enter")
    page.context.clear_cookies()
    page.get_by_role("button", name="Add Simulated tick day").press("Enter")
    page.wait_for_url("**/login?next=*")

    page.goto(f"{public.url}/login?next=//other.example")
    page.get_by_label("Password or token").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_url(f"{public.url}/")
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("link", name="Log in")).to_be_visible()
