from playwright.sync_api import expect

from exuberance.studies import Study, run_study
from tests.browser.pages import audit, chart, expect_to_fit_a_phone


def test_a_path_and_a_study_by_keyboard_on_a_phone(server, visit):
    page = visit(server, "/lab")
    page.set_viewport_size({"width": 390, "height": 800})
    path, study = page.locator("#path"), page.locator("#study")
    expect(path).to_contain_text("Pick a process")
    page.get_by_label("Process", exact=True).select_option("explosive_root")
    page.get_by_label("Monitor", exact=True).uncheck()
    page.get_by_label("Paths in a study").fill("10")
    page.get_by_label("Bars", exact=True).fill("100")
    page.keyboard.press("Enter")
    expect(path).to_contain_text("Simulated: Fixed explosive root")
    assert len(chart(page, "path", "True bubble")["data"][0]["y"]) == 100

    page.get_by_role("button", name="Run a study").press("Enter")
    expect(study.locator(".verdict")).to_have_text("Fixed explosive root: 10 simulated paths")
    row = run_study(Study("explosive_root", ["gsadf"], {"bars": 100}, 10), 1).table.iloc[0]
    page.reload()
    expect(study.get_by_role("cell").nth(2)).to_have_text(
        f"{row.power:.1%} ± {row.power_error:.1%}"
    )
    expect(page.get_by_label("Bars", exact=True)).to_have_value("100")
    expect(path.get_by_role("row")).to_have_count(2)
    expect_to_fit_a_phone(page)

    audit(page)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete study").press("Enter")
    expect(page.locator("#studies")).to_contain_text("None yet")
    expect(study).to_contain_text("Run a study to measure")
