from playwright.sync_api import expect

DRAW = """async (starts) => {
  const { redraw } = await import("/static/js/dom.js");
  const { table } = await import("/static/js/table.js");
  const layout = { noun: "burst", columns: { Start: String }, spans: (start) => [start, start] };
  const place = document.querySelector("#place") ?? document.createElement("div");
  if (!place.isConnected) document.body.append(Object.assign(place, { id: "place" }));
  redraw(place, starts, () => table(starts, layout));
}"""


def test_a_table_that_is_drawn_anew_keeps_its_focus_and_scrolling(idle_server, visit):
    page = visit(idle_server, "/compare")
    rows = page.locator("#place .rows")
    page.evaluate(DRAW, list(range(1, 100)))
    button = rows.get_by_role("row", name="Zoom 50", exact=True).get_by_role("button")
    button.focus()
    scrolled = rows.evaluate("rows => rows.scrollTop")

    page.evaluate(DRAW, list(range(1, 101)))
    expect(button).to_be_focused()
    assert rows.evaluate("rows => rows.scrollTop") == scrolled > 0

    page.evaluate(DRAW, [49, 51])
    expect(rows.locator(":focus")).to_have_count(0)
