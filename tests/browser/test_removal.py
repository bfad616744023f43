"""A series goes away while its page is open."""

from playwright.sync_api import expect

from tests.product import eventually
from tests.uploads import upload, walk_csv


def round_trip(page):
    """Every request that the page had begun before this has been seen after it."""
    page.evaluate("fetch('/healthz').then(reply => reply.status)")


def test_a_sample_is_removed_only_once_its_page_has_stopped_asking(idle_server, visit):
    page = visit(idle_server)
    expect(page.get_by_text("Offline: no exchange is called")).to_be_visible()
    page.get_by_role("button", name="Add Simulated tick day").press("Enter")
    row = page.locator("#rows tr")
    expect(row.locator(".tag")).to_have_text(["Sample", "Simulated"])
    row.get_by_role("link").first.press("Enter")
    expect(page.locator("#price")).to_contain_text("Simulated data")

    held, asked = [], []
    page.route("**/prices/charts?start=*", lambda route: held.append(route), times=1)
    page.get_by_role("button", name="3 hours").press("Enter")
    eventually(lambda: round_trip(page) or held)
    page.on("request", lambda request: asked.append(f"{request.method} {request.url}"))
    page.get_by_role("button", name="Remove").press("Enter")
    round_trip(page)
    assert not any(line.startswith("DELETE") for line in asked)

    # A 204 leaves the old page running, as a slow overview would.
    page.route(f"{idle_server.url}/", lambda route: route.fulfill(status=204), times=1)
    with page.expect_response(f"{idle_server.url}/"):
        held.pop().continue_()
    round_trip(page)
    assert [line for line in asked if "/api/" in line][-1].startswith("DELETE")
    page.goto(idle_server.url)
    expect(page.get_by_role("heading", name="No series yet")).to_be_visible()


def test_a_page_says_that_its_series_was_deleted_elsewhere_and_sees_it_return(idle_server, visit):
    upload(idle_server.api, "X", walk_csv(70))
    # Only a refusal tells the page. Any of its reads may be the one under way.
    page = visit(idle_server, "/series/X", may_refuse="404 GET /api/v1/series/X(/.*)?")
    expect(page.locator("#about")).to_contain_text("70 daily bars")
    idle_server.api.delete("/series/X")
    expect(page.get_by_role("heading", level=1)).to_have_text("There is no series named “X”")
    expect(page.get_by_role("button", name="Remove")).to_have_count(0)
    upload(idle_server.api, "X", walk_csv(80))
    expect(page.locator("#about")).to_contain_text("80 daily bars")
    expect(page.get_by_role("heading", level=1)).to_have_text("X")
