from playwright.sync_api import expect

from tests.browser.pages import audit, chart
from tests.uploads import upload, walk_csv


def test_the_volatility_view_answers_at_once_and_fits_on_request(server, visit):
    upload(server.api, "X", walk_csv(119, every="5min"))
    # The API reports a cancelled job with a 409.
    page = visit(server, "/series/X?view=volatility", may_refuse="409 GET .*/sv.*draws=50000.*")
    intraday = page.get_by_role("link", name="Intraday")
    expect(intraday).to_have_attribute("href", "/series/X/intraday")
    expect(page.get_by_role("link", name="Bubbles")).to_have_attribute("href", "/series/X")
    expect(page.locator("#answer")).to_contain_text("Risk is")
    assert len(chart(page, "volatility", "Long-run")["data"][0]["y"]) == 119
    link = page.locator("#volatility").get_by_role("link", name="estimates")
    assert "model,parameter,estimate" in page.request.get(link.evaluate("a => a.href")).text()
    expect(page.locator("#herding")).to_contain_text("needs two or more series")
    card = page.locator("#sv")
    expect(card).to_contain_text("Does the market pay for risk")
    assert "sv" not in {job["task"] for job in server.api.get("/jobs").json()["items"]}

    def fit(draws):
        card.get_by_label("Draws a chain").fill(str(draws))
        card.get_by_role("button", name="Fit the model").press("Enter")

    card.get_by_text("Settings").press("Enter")
    card.get_by_label("Chains", exact=True).fill("10")
    fit(50_000)
    expect(card.get_by_role("progressbar")).to_be_visible()
    card.get_by_role("button", name="Cancel").press("Enter")
    expect(card).to_contain_text("cancelled")
    card.get_by_label("Chains", exact=True).fill("2")
    fit(100)
    expect(card.locator(".notice")).to_contain_text("have not mixed")
    page.reload()
    expect(card.get_by_label("Draws a chain")).to_have_value("100")
    assert chart(page, "sv", "Posterior")["layout"]["xaxis"]["range"] == [-1, 1]
    fan = chart(page, "sv", "Forecast, 90%", position=2)
    assert fan["layout"]["xaxis"]["range"][1].replace("T", " ").startswith("2020-01-01 10:30")
    expect(card.get_by_role("row").filter(has_text="omega_h").first).to_contain_text("volatility")
    audit(page)
    page.get_by_role("link", name="Bubbles").click()
    page.get_by_text("Drift-burst test", exact=True).filter(visible=True).press("Enter")
    page.get_by_label("Chart the untempered one too").press("Space")
    page.get_by_label("Chance of a false flag").fill("0.01")
    page.keyboard.press("Enter")
    page.wait_for_url("**/X?*bursts.level=0.01&bursts.compare=true")
    assert "1%" in chart(page, "drift-bursts", "Untempered")["layout"]["shapes"][0]["name"]
