"""Acting on the dashboard, and reading its charts."""

from playwright.sync_api import expect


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
