"""The overview: its answer, going back in time, and the grid."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
from playwright.sync_api import expect

import exuberance as ex
from tests.browser.pages import NO_LPPL, audit, saved
from tests.engine.processes import bubble
from tests.uploads import prices_csv, upload, walk_csv

PRICES = np.exp(bubble(110, 70, 110) / 200)


def test_a_new_signal_arrives_unasked_and_the_grid_leads_back_in_time(server, visit):
    first = int(np.argmax(ex.monitor(np.log(PRICES), threads=1).frame["signal"] > 0))
    today = datetime.now(UTC).date()
    start, eve = today - timedelta(days=first), today - timedelta(days=1)
    upload(server.api, "Calm", walk_csv(first + 1, start=start))
    upload(server.api, "Hot", prices_csv(PRICES[:first], start))
    upload(server.api, "Short", walk_csv(10))
    page = visit(server, may_refuse=NO_LPPL)
    answer, names = page.get_by_role("heading", level=1), page.locator("#rows th a")
    expect(answer).to_contain_text("No bubble signal now")
    expect(page.locator("#rows tr", has_text="Short")).to_contain_text("As of 10 Jan 2020")

    upload(server.api, "Hot", prices_csv(PRICES[: first + 1], start))
    expect(answer).to_contain_text("Hot is rising explosively now")
    expect(names).to_have_text(["Hot", "Calm", "Short"])
    expect(page.locator("#changes")).to_contain_text("Hot began to signal a rise")
    expect(page.get_by_role("button", name="Retry")).to_have_count(0)
    audit(page)
    assert saved(page, page.get_by_role("button", name="Save the grid"))[1].startswith(b"\x89PNG")
    ranking = saved(page, page.get_by_role("link", name="ranking"))[1]
    assert ranking.splitlines()[1].startswith(b"Hot,rise,")

    page.get_by_role("button", name="The day before").click()
    expect(answer).to_contain_text(f"No bubble signal on {eve.day} {eve:%b %Y}")
    expect(page.locator("#answer-detail")).to_contain_text("Looking back")
    assert page.url.endswith(f"/?as_of={eve}")
    page.go_back()
    expect(answer).to_contain_text("now")

    page.get_by_role("button", name="Months").focus()
    for key in ("Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#readout")).to_have_text(re.compile("^Hot, .*: a rise was signalled"))
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#readout")).to_contain_text("no signal")
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/series/Hot?as_of={eve}")
    expect(page.locator("#answer")).to_contain_text("Not explosive")
