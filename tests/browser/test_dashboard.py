import re
import time
from contextlib import ExitStack

from playwright.sync_api import expect

from tests.browser.pages import add_file, audit, chart, fits_a_phone, time_ranges
from tests.exchanges import DAY, EXCHANGES, REGION_BLOCKED, Market, random_walk, serve
from tests.product import serving
from tests.uploads import bubble_csv, prices_csv, upload, walk_csv


def test_real_files_show_episodes_fits_and_the_burst(reference_data, server, visit):
    page = visit(server)
    add_file(page, "BTC", reference_data / "cmc_2018/bitcoin_price.csv")
    btc, brd = (page.locator("#rows tr", has_text=name) for name in ("BTC", "BRD"))
    expect(btc).to_contain_text("11,403.70")
    add_file(page, "BRD", reference_data / "ticks/binance_BRD_2020-03-24_16.00.csv.gz")
    expect(btc).to_contain_text("As of 20 Feb 2018")
    expect(page.locator("#answer-detail")).to_contain_text("years old")
    expect(brd).to_contain_text(re.compile(r"Last (rise|fall) 2\d Mar 2020"))

    btc.get_by_role("link", name="BTC", exact=True).click()
    price = chart(page, "price", "Explosive rise")
    assert price["layout"]["yaxis"]["type"] == "log"
    for day in ("2013-11-25", "2017-12-10"):
        assert any(band["x0"] <= day <= band["x1"] for band in price["layout"]["shapes"])
    assert len(chart(page, "bsadf", "95% critical value")["data"]) == 2
    fits = [
        trace for trace in chart(page, "lppl", "Fit of a rise")["data"] if "Fit" in trace["name"]
    ]
    assert any(fit["x"][-1].startswith(("2013", "2017")) for fit in fits)
    chart(page, "lppl", "Bubble-free series", position=1)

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
    brd.get_by_role("link", name="BRD", exact=True).click()
    for card in ("price", "drift-bursts"):
        flags = [
            t
            for t in chart(page, card, "Drift burst, rise")["data"]
            if t["name"] == "Drift burst, rise"
        ]
        assert any(time.startswith("2020-03-24T15:59") for time in flags[0]["x"])
    page.locator("#drift-bursts").get_by_role("row", name="24 Mar 2020 15:59").get_by_role(
        "button"
    ).click()
    ((start, end),) = time_ranges(page)
    assert "2020-03-24 14:00" < start < "2020-03-24 16:00" < end < "2020-03-24 18:00"


def test_offline_says_so_and_offers_removable_samples(server, visit):
    page = visit(server)
    expect(page.get_by_text("Offline: no exchange is called")).to_be_visible()
    page.get_by_role("button", name="Add Simulated tick day").click()
    row = page.locator("#rows tr")
    expect(row).to_contain_text("Last fall 1 Jan 2024 12:0")
    expect(row.locator(".tag")).to_have_text(["Sample", "Simulated"])
    row.get_by_role("link").first.click()
    expect(page.locator("#price")).to_contain_text("Simulated data")
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("heading", name="No series yet")).to_be_visible()


def test_a_refusing_venue_is_explained_and_another_can_be_followed(visit, tmp_path):
    market = Market().add_candles(DAY, time.time() - 150 * DAY, random_walk(151))
    with ExitStack() as stack:
        venues = {
            name: stack.enter_context(serve(kind({"DOGEUSDT": market})))
            for name, kind in EXCHANGES.items()
        }
        for name in ("bitstamp", "coinbase", "kraken"):
            venues[name].outage = REGION_BLOCKED
        urls = {f"{name}_url": venue.url for name, venue in venues.items()}
        page = visit(stack.enter_context(serving(tmp_path, **urls)))
        expect(page.get_by_role("row", name="ETH")).to_contain_text("another venue")
        expect(page.get_by_role("button", name="Add WTI crude oil")).to_be_visible()
        page.get_by_role("button", name="Add a market").click()
        audit(page)
        page.get_by_label("Venue").select_option("Binance")
        page.get_by_label("Asset").fill("doge")
        page.get_by_role("button", name="Follow").click()
        row = page.get_by_role("row", name="DOGE-USDT Binance daily")
        expect(row.locator(".verdict .mark")).to_be_visible()
        expect(page.get_by_role("heading", level=1)).to_contain_text("now")
        page.goto("about:blank")


def test_a_job_can_be_watched_cancelled_and_retried(idle_server, visit):
    upload(idle_server.api, "X", walk_csv())
    idle_server.api.get("/series/X/bsadf")
    page = visit(idle_server, "/series/X")
    expect(page.get_by_text("No worker is running")).to_be_visible()
    expect(page.locator("#bsadf").get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel BSADF").click()
    page.get_by_role("button", name="Retry BSADF").click()
    expect(page.locator("#bsadf")).to_contain_text("BSADF: Waiting")


def test_a_failure_is_shown_beside_the_last_good_result(server, visit):
    upload(server.api, "X", bubble_csv())
    page = visit(server, "/series/X")
    chart(page, "bsadf", "Explosive rise")
    chart(page, "inference", "Monte Carlo")
    upload(server.api, "X", prices_csv([0], start="2020-07-19"))
    card = page.locator("#bsadf")
    expect(card).to_contain_text("has no logarithm")
    expect(card.get_by_role("button", name="Retry")).to_have_count(0)
    expect(card).to_contain_text("last good result")
    expect(card).to_contain_text("As of 18 Jul 2020: Explosive rise since")
    page.get_by_text("Test and data").click()
    page.get_by_label("Test price levels").check()
    page.get_by_role("button", name="Apply").click()
    expect(card).to_contain_text("201 daily bars")


def test_a_bad_file_is_explained_and_markup_in_a_name_stays_text(server, visit):
    name = "<img src=x onerror=alert(1)>"
    page = visit(server)
    add_file(page, name, b"nothing useful")
    expect(page.get_by_role("dialog").get_by_role("alert")).not_to_be_empty()
    assert "422" in page.faults.pop()
    page.get_by_role("dialog").get_by_role("button", name="Cancel").click()
    add_file(page, name, walk_csv(70))
    page.get_by_role("link", name=name, exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    chart(page, "bsadf", "BSADF")
    assert page.locator("main img").count() == 0


def test_pages_fit_a_phone_and_keep_the_chosen_theme(server, visit):
    upload(server.api, "X", bubble_csv())
    page = visit(server)
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("heading", level=1)).to_contain_text("X was rising explosively")
    assert fits_a_phone(page)
    page.emulate_media(color_scheme="dark")
    switch = page.get_by_role("button", name="Dark theme")
    expect(switch).to_have_attribute("aria-pressed", "true")
    switch.press("Enter")
    page.locator("#rows").get_by_role("link", name="X", exact=True).click()
    assert chart(page, "price", "Explosive rise")["layout"]["paper_bgcolor"] == "#fff"
    assert fits_a_phone(page)
    switch.click()
    assert chart(page, "price", "Explosive rise")["layout"]["paper_bgcolor"] != "#fff"
    page.get_by_role("link", name="Status").click()
    expect(page.locator("#checks")).to_be_visible()
    assert fits_a_phone(page)
    audit(page)


def test_the_api_reference_needs_no_other_host(idle_server, visit):
    page = visit(idle_server, "/docs")
    expect(page.get_by_text("/api/v1/series/{name}/bsadf", exact=True)).to_be_visible()
    audit(page)
