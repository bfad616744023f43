import time

import numpy as np
from playwright.sync_api import expect

from tests.browser.pages import audit, chart


def seconds_shown(page):
    return page.locator("#price .chart").first.evaluate(
        "({layout: {xaxis: {range}}}) => (Date.parse(range[1]) - Date.parse(range[0])) / 1000"
    )


def test_a_burst_in_a_stream_reaches_the_open_page(live, server, visit):
    rng = np.random.default_rng(0)
    past = 100 * np.exp(1e-4 * rng.standard_normal(7200).cumsum())
    live.play(past, rate=2, start=time.time() - 3600)
    server.api.post("/series", json={"name": "X", "market": live.request})
    page = visit(server, "/series/X/intraday?last=Minute", may_refuse="422 GET .*/regression")
    expect(page.locator("#answer")).to_contain_text("No drift burst")
    expect(page.locator("#about")).to_contain_text("streaming live")

    # Trades count by the quarter second, so a burst must last some 20 seconds to be flagged.
    began = time.time()
    live.play(past[-1] * np.exp(1e-4 * (rng.standard_normal(600) - 1).cumsum()), rate=20)
    fund = {"name": "fund.csv", "mimeType": "text/csv", "buffer": b"month,a,b\n2024-01,1,2\n"}
    page.get_by_label("Monthly returns").set_input_files(fund)
    page.get_by_label("Their column").fill("a")
    page.get_by_role("button", name="Regress").press("Enter")
    expect(page.locator("#regression .job")).to_contain_text("The regression needs 6 months")

    expect(page.locator("#answer")).to_contain_text("Drift burst: a sharp fall")
    expect(page.locator("#bursts tbody tr")).to_contain_text("▼ Fall")
    expect(page.locator("#summary")).to_contain_text("1 drift burst")
    drawn = page.locator("#summary .chart").evaluate_all(
        "charts => charts.map(chart => chart.querySelector('svg').clientWidth)"
    )
    assert len(drawn) > len(set(drawn)) == 1

    page.locator("#bursts").get_by_role("button", name="Zoom").press("Enter")
    expect(page.locator("#following")).to_contain_text("Resting")
    # That is three times the burst with ten minutes either side.
    assert 3600 <= seconds_shown(page) < 3600 + 3 * (time.time() - began)
    chart(page, "price", "Drift burst, fall", position=1)
    audit(page)
    page.get_by_role("button", name="15 minutes").press("Enter")
    page.wait_for_url("**/intraday?last=15+minutes")
    expect(page.locator("#following")).to_contain_text("Following")
