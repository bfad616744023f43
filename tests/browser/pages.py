"""Acting on the dashboard, and reading its charts.

Where results are still arriving, tests press Enter on a control, since it may move under a click.
A key does not wait until its control is visible, but finding one by its role does.
"""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

# On fewer than 120 bars, a view with parameters of its own is refused LPPL.
NO_LPPL = r"422 GET /api/v1/series/\w+/lppl\?.*"
# The only rules whose outcome depends on the theme.
ON_COLOUR = {"runOnly": ["color-contrast", "link-in-text-block"]}
AUDIT = """async options => {
  // A table's later rows are built like its first, and would take most of the time.
  const parts = {exclude: [".rows tbody tr:nth-child(n + 5)"]};
  const {violations} = await axe.run(parts, {...options, resultTypes: ["violations"]});
  return violations
    .filter(rule => ["serious", "critical"].includes(rule.impact))
    .map(rule => [rule.id, rule.nodes.slice(0, 3).map(node => node.target)]);
}"""


def add_file(page, name, content):
    """Upload bytes through the dialog."""
    page.get_by_role("button", name="Add a file").click()
    dialog = page.get_by_role("dialog")
    file = {"name": "prices.csv", "mimeType": "text/csv", "buffer": content}
    dialog.get_by_label("File", exact=True).set_input_files(file)
    dialog.get_by_label("Name", exact=True).fill(name)
    dialog.get_by_role("button", name="Import").press("Enter")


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


def audit(page, themes=("light", "dark")):
    """Fail on a serious axe-core finding in any theme. An open dialog is what is examined."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    findings = []
    for theme in themes:
        options = {"preload": False} | ({} if theme == themes[0] else ON_COLOUR)
        page.evaluate("theme => { document.documentElement.dataset.theme = theme }", theme)
        findings += [(theme, *finding) for finding in page.evaluate(AUDIT, options)]
    page.evaluate("document.documentElement.dataset.theme = 'light'")
    assert not findings, findings


def saved(page, button):
    """Press a button by keyboard, and return the name and the content of the file that it gives."""
    with page.expect_download() as download:
        button.press("Enter")
    return download.value.suggested_filename, download.value.path().read_bytes()


def expect_to_fit_a_phone(page):
    expect(page.locator("html")).to_have_js_property("scrollWidth", 390)
