import gzip
import re
import time

import numpy as np
from playwright.sync_api import expect

from tests.browser.pages import add_file, audit, chart, expect_to_fit_a_phone, time_ranges
from tests.engine.processes import bubble
from tests.exchanges import DAY, random_walk
from tests.uploads import prices_csv, upload, walk_csv

# Too short for LPPL, which would take most of the time.
BUBBLE = prices_csv(np.exp(bubble(110, 70, 110) / 200))


def rows_with(pattern, content):
    header, *rows = content.splitlines(keepends=True)
    return header + b"".join(row for row in rows if re.search(pattern, row))


def test_real_files_show_episodes_fits_and_the_burst(reference_data, server, visit):
    # LPPL would take half a minute on the whole files.
    days = (reference_data / "cmc_2018/bitcoin_price.csv").read_bytes()
    ticks = (reference_data / "ticks/binance_BRD_2020-03-24_16.00.csv.gz").read_bytes()
    page = visit(server)
    add_file(page, "BTC", rows_with(rb', 2013"', days))
    btc, brd = (page.locator("#rows tr", has_text=name) for name in ("BTC", "BRD"))
    expect(btc).to_contain_text("754.01")
    add_file(page, "BRD", rows_with(rb"2020-03-24T1[2-6]", gzip.decompress(ticks)))
    expect(btc).to_contain_text("As of 31 Dec 2013")
    expect(page.locator("#answer-detail")).to_contain_text("years old")
    expect(brd).to_contain_text(re.compile("Last (rise|fall) 24 Mar 2020"))

    btc.get_by_role("link", name="BTC", exact=True).press("Enter")
    price = chart(page, "price", "Explosive rise")
    assert price["layout"]["yaxis"]["type"] == "log"
    assert any(band["x0"] <= "2013-11-25" <= band["x1"] for band in price["layout"]["shapes"])
    assert len(chart(page, "bsadf", "95% critical value")["data"]) == 2
    fits = [
        trace for trace in chart(page, "lppl", "Fit of a rise")["data"] if "Fit" in trace["name"]
    ]
    assert any(fit["x"][-1].startswith("2013-11") for fit in fits)
    chart(page, "lppl", "Bubble-free series", position=1)

    # This comes after the last drawing of the price, which would break off a drag.
    chart(page, "lppl-date", "Price")
    (whole,) = time_ranges(page)
    height = page.locator("#price .chart").bounding_box()["y"] + 150
    page.mouse.move(500, height)
    page.mouse.down()
    page.mouse.move(800, height, steps=4)
    page.mouse.up()
    page.wait_for_url("**from=*")
    (dragged,) = time_ranges(page)
    assert whole[0] < dragged[0] < dragged[1] < whole[1]

    page.get_by_role("link", name="Overview").click()
    brd.get_by_role("link", name="BRD", exact=True).press("Enter")
    for card in ("price", "drift-bursts"):
        flags = [
            t
            for t in chart(page, card, "Drift burst, rise")["data"]
            if t["name"] == "Drift burst, rise"
        ]
        assert any(time.startswith("2020-03-24T15:59") for time in flags[0]["x"])
    burst = page.locator("#drift-bursts").get_by_role("row", name="24 Mar 2020 15:59")
    with page.expect_response("**/prices/charts?start=*"):
        burst.get_by_role("button").press("Enter")
    ((start, end),) = time_ranges(page)
    assert "2020-03-24 14:00" < start < "2020-03-24 16:00" < end < "2020-03-24 18:00"


def test_a_refusing_venue_is_explained_and_another_can_be_followed(live, server, visit):
    live.market.add_candles(DAY, time.time() - 90 * DAY, random_walk(91))
    market = {"venue": "kraken", "base": "BTC", "data": "daily"}
    server.api.post("/series", json={"name": "Refused", "market": market})
    page = visit(server)
    refused = page.locator("#rows tr", has_text="Refused")
    expect(refused).to_contain_text("another venue")
    expect(refused.get_by_role("button", name="Retry")).to_be_visible()
    expect(page.get_by_role("button", name="Add WTI crude oil")).to_be_visible()
    page.get_by_role("button", name="Add a market").click()
    audit(page)
    page.get_by_label("Venue").select_option("Binance")
    page.get_by_label("Asset").fill("eth")
    page.get_by_role("button", name="Follow").click()
    row = page.get_by_role("row", name="ETH-USDT Binance daily")
    expect(row.locator(".verdict .mark")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_contain_text("now")


def test_a_job_can_be_watched_cancelled_and_retried(idle_server, visit):
    upload(idle_server.api, "X", walk_csv())
    idle_server.api.get("/series/X/bsadf")
    page = visit(idle_server, "/series/X")
    expect(page.get_by_text("No worker is running")).to_be_visible()
    expect(page.locator("#bsadf").get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel BSADF").press("Enter")
    page.get_by_role("button", name="Retry BSADF").press("Enter")
    expect(page.locator("#bsadf")).to_contain_text("BSADF: Waiting")


def test_a_failure_is_shown_beside_the_last_good_result(server, visit):
    upload(server.api, "X", BUBBLE)
    # The other cards may have no last good result, or too few bars.
    page = visit(server, "/series/X", may_refuse=r"422 GET .*/(inference|track-record|lppl)\?.*")
    chart(page, "bsadf", "Explosive rise")
    upload(server.api, "X", prices_csv([0], start="2020-04-20"))
    card = page.locator("#bsadf")
    expect(card).to_contain_text("has no logarithm")
    expect(card.get_by_role("button", name="Retry")).to_have_count(0)
    expect(card).to_contain_text("last good result")
    expect(card).to_contain_text("As of 19 Apr 2020: Explosive rise since")
    page.get_by_text("Test and data").press("Enter")
    page.get_by_label("Test price levels").press("Space")
    page.get_by_role("button", name="Apply").press("Enter")
    expect(card).to_contain_text("111 daily bars")


def test_a_bad_file_is_explained_and_markup_in_a_name_stays_text(server, visit):
    name = "<img src=x onerror=alert(1)>"
    page = visit(server, may_refuse="422 POST .*/prices")
    add_file(page, name, b"nothing useful")
    expect(page.get_by_role("dialog").get_by_role("alert")).not_to_be_empty()
    page.get_by_role("dialog").get_by_role("button", name="Cancel").press("Enter")
    add_file(page, name, walk_csv(70))
    page.get_by_role("link", name=name, exact=True).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    chart(page, "bsadf", "BSADF")
    assert page.locator("main img").count() == 0


def test_pages_fit_a_phone_and_keep_the_chosen_theme(server, visit):
    upload(server.api, "X", BUBBLE)
    page = visit(server)
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("heading", level=1)).to_contain_text("X was rising explosively")
    expect_to_fit_a_phone(page)
    page.emulate_media(color_scheme="dark")
    switch = page.get_by_role("button", name="Dark theme")
    expect(switch).to_have_attribute("aria-pressed", "true")
    switch.press("Enter")
    page.locator("#rows").get_by_role("link", name="X", exact=True).click()
    assert chart(page, "price", "Explosive rise")["layout"]["paper_bgcolor"] == "#fff"
    expect_to_fit_a_phone(page)
    assert page.locator("#price .nsewdrag").bounding_box()["width"] > 250
    switch.click()
    assert chart(page, "price", "Explosive rise")["layout"]["paper_bgcolor"] != "#fff"
    page.get_by_role("link", name="Status").click()
    expect(page.locator("#checks")).to_be_visible()
    expect_to_fit_a_phone(page)
    audit(page)
