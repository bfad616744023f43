import numpy as np
from playwright.sync_api import expect

from tests.browser.pages import audit, chart
from tests.engine.processes import lppl, walk
from tests.uploads import prices_csv, upload


def test_a_click_shows_that_dates_fits_and_a_filter_changes_them(server, visit):
    upload(server.api, "X", prices_csv(np.exp(lppl(200, 3, 0.5, 8) + 0.003 * walk(200))))
    page = visit(server, "/series/X")
    card = page.locator("#lppl-date")
    expect(card).to_contain_text("fit a rise on 18 Jul 2020")
    expect(card).to_contain_text("A critical time is not a forecast of a crash date")
    assert max(chart(page, "lppl-date", "Qualified fits")["data"][1]["x"]) > "2020-07-19"
    chart(page, "lppl-date", "Middle 80%", position=1)
    expect(page.locator("#track-record").get_by_role("row").nth(1)).to_contain_text("As published")
    chart(page, "track-record", "Price")
    audit(page)
    # After this card, nothing more arrives that could move a chart under the pointer.
    chart(page, "inference", "Monte Carlo")
    for position in (1, 2):
        area = page.locator("#lppl .chart").nth(position).locator(".nsewdrag")
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        area.click(position={"x": box["width"] * (0.6 + 0.1 * position), "y": box["height"] * 0.8})
        expect(card.locator(".verdict")).to_contain_text(["May 2020", "Jun 2020"][position - 1])
    page.get_by_text("LPPL model and filter").click()
    page.get_by_label("Least damping").fill("99")
    page.get_by_role("button", name="Apply").click()
    expect(card).to_contain_text("No qualified fit on 18 Jul 2020")
    expect(card.get_by_role("row").nth(1)).to_contain_text("a damping above 99")
