"""Acting on the dashboard, and reading its charts."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

# The only rules whose outcome depends on the theme.
ON_COLOUR = {"runOnly": ["color-contrast", "link-in-text-block"]}


def add_file(page, name, file):
    """Upload a path, or bytes, through the dialog."""
    page.get_by_role("button", name="Add a file").click()
    dialog = page.get_by_role("dialog")
    chosen = (
        {"name": "prices.csv", "mimeType": "text/csv", "buffer": file}
        if isinstance(file, bytes)
        else file
    )
    dialog.get_by_label("File", exact=True).set_input_files(chosen)
    dialog.get_by_label("Name", exact=True).fill(name)
    dialog.get_by_role("button", name="Import").click()


def chart(page, card, showing, position=0):
    """Return a card's figure once its legend shows `showing`."""
    element = page.locator(f"#{card} .chart").nth(position)
    expect(element.locator(".legend")).to_contain_text(showing)
    return element.evaluate("chart => ({data: chart.data, layout: chart.layout})")


def time_ranges(page):
    ranges = page.locator(".card:not(#lppl-date) .chart").evaluate_all(
        "charts => charts.map(chart => chart.layout.xaxis.range)"
    )
    return {tuple(end.replace("T", " ")[:16] for end in pair) for pair in ranges}


def audit(page):
    """Fail on a serious axe-core finding in either theme. An open dialog is what is examined."""
    findings = []
    for theme, options in (("light", {}), ("dark", ON_COLOUR)):
        page.evaluate("theme => { document.documentElement.dataset.theme = theme }", theme)
        reply = Axe().run(page, options=options | {"resultTypes": ["violations"]}).response
        findings += [
            (theme, rule["id"], [node["target"] for node in rule["nodes"][:3]])
            for rule in reply["violations"]
            if rule["impact"] in ("serious", "critical")
        ]
    page.evaluate("document.documentElement.dataset.theme = 'light'")
    assert not findings, findings


def saved(page, button):
    """Press a button by keyboard, and return the name and the content of the file that it gives."""
    with page.expect_download() as download:
        button.press("Enter")
    return download.value.suggested_filename, download.value.path().read_bytes()


def fits_a_phone(page):
    return page.evaluate("document.documentElement.scrollWidth") == 390
