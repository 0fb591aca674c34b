import pytest
from playwright.sync_api import expect

from tests.browser.driver import QUICK
from tests.serving import wait_until

# Text that leaves its card or the window, is cut off, or lies on other text; and plots too small to read.
FAULTS = """(nodes) => {
  const faults = []
  const boxes = nodes.map((node) => [node, node.getBoundingClientRect()])
  const name = (node) => `${node.className || node.tagName} "${node.textContent.trim().slice(0, 30)}"`
  for (const [i, [node, a]] of boxes.entries()) {
    const frame = node.closest(".card")?.getBoundingClientRect() ?? a
    const right = Math.min(innerWidth, frame.right), bottom = Math.min(innerHeight, frame.bottom)
    const low = a.bottom > bottom + 1 && !node.closest(".starts") // The sidebar scrolls to these.
    const outside = a.left < frame.left - 1 || a.right > right + 1 || low
    if (outside) faults.push(`outside: ${name(node)}`)
    const cut = node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 3
    const clips = getComputedStyle(node).overflowY !== "visible" && !node.matches("input")
    if (cut && clips) faults.push(`cut: ${name(node)}`)
    if (node.matches(".canvas") && (a.height < 130 || a.width < 200)) faults.push(`small: ${name(node)}`)
    for (const [other, b] of boxes.slice(i + 1)) {
      const across = Math.min(a.right, b.right) - Math.max(a.left, b.left)
      const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top)
      if (across > 1 && down > 1 && !node.contains(other)) faults.push(`${name(node)} on ${name(other)}`)
    }
  }
  return faults
}"""
PARTS = (
    ":is(h1, h2, button, label, input, summary, .derived, .sentence, .quality, .legend, .canvas, .x-label,"
    " .y-label, .verdict, .note, .marks span):visible"
)


def test_the_opening_screen_is_calm_and_every_control_has_help(open_dashboard):
    page = open_dashboard()
    sliders = page.page.locator("input[type=range]:visible")
    assert sliders.evaluate_all("(all) => all.map((s) => s.id)") == [
        "U",
        "g",
        "omega_b",
        "asymmetry",
        "phonon_cutoff",
    ]
    expect(page.page.locator("[data-plot]:visible")).to_have_count(5)
    assert "physical" in page.curves("retarded")
    expect(page.status).to_be_visible()
    expect(page.page.locator("label[for=omega_b] sub")).to_have_text("b")
    helps = page.page.locator("button, input, select").evaluate_all(
        "(all) => all.map((node) => node.closest('[title]')?.title ?? node.outerHTML)"
    )
    assert len(helps) > 40 and [text for text in helps if text.startswith("<") or "." not in text] == []


@pytest.mark.parametrize("size", [(1280, 720), (1920, 1080)], ids=str)
def test_nothing_is_clipped_or_overlaps(open_dashboard, size):
    page = open_dashboard(size=size, bias=3, pin="U:4", **QUICK).settle()
    for large in (False, True):
        if large:
            page.button("Large").click()
            page.wait_for(present=1)
        for tab in ("transport", "overview"):
            page.tab(tab)
            page.settle()
            page.frames()
            assert page.page.locator(PARTS).evaluate_all(FAULTS) == [], (tab, large)


def test_the_keyboard_reaches_sliders_tabs_theme_and_large_type(open_dashboard):
    page = open_dashboard(**QUICK).settle()
    keys = page.page.keyboard

    def look():
        return page.plot("spectrum").evaluate(
            """(card) => [getComputedStyle(card).backgroundColor, parseFloat(getComputedStyle(card).fontSize),
                          card.figure.below[0].major_label_text_color]"""
        )

    ground, size, ticks = look()
    colours = page.source("spectrum", "lines")["colour"]
    keys.press("d")
    keys.press("l")
    page.wait_for(theme="dark", present=1)
    wait_until(lambda: look()[0] != ground and look()[1] > 1.2 * size and look()[2] != ticks)
    assert page.source("spectrum", "lines")["colour"] != colours

    keys.press("p")
    page.wait_for(pin="same")
    page.page.locator("input[name=U]").focus()
    keys.press("Tab")
    for _ in range(3):
        keys.press("ArrowRight")
    page.wait_for(U=6.3)
    keys.press("2")
    page.wait_for(tab="transport")
    for title in (page.plot("current").locator("h2"), page.page.locator("label[for=U] b")):
        expect(title).to_have_css("color", "rgb(228, 232, 238)")
    keys.press("?")
    expect(page.page.get_by_text("dark or light theme", exact=True)).to_be_visible()
    keys.press("Escape")
    expect(page.page.get_by_text("dark or light theme", exact=True)).to_be_hidden()

    page.page.locator("input[name=g]").select_text()
    keys.type("0.1")
    keys.press("Enter")
    page.wait_for(g=0.1, tab="transport")


def test_a_plot_without_a_layout_can_be_measured(open_dashboard):
    """That is a new plot's state for a moment, in which a neighbour may repaint."""
    card = open_dashboard().settle().plot("conductance")
    assert card.evaluate(
        """(card) => {
          const view = Bokeh.index.find_one(card.figure)
          view.layout = undefined
          view.compute_layout()
          return view.layout.top_panel != null
        }"""
    )


def test_large_type_leaves_the_page_and_hidden_plots_alone_until_they_show(open_dashboard):
    page = open_dashboard(tab="transport", **QUICK).settle()
    before = page.frames()["current"]
    page.tab("overview")
    page.settle().frames()
    page.page.evaluate("""() => {
      const view = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
      const step = view.update_layout
      window.laidOut = []
      view.update_layout = function () { laidOut.push([this.is_root, this.el.offsetWidth]); step.call(this) }
    }""")
    page.button("Large").click()
    page.wait_for(present=1)
    page.frames()
    laid_out = page.page.evaluate("laidOut")
    assert 5 <= len(laid_out) <= 10 and all(width and not is_root for is_root, width in laid_out)
    page.tab("transport")
    size = "(card) => card.figure.below[0].major_label_text_font_size"
    wait_until(lambda: page.plot("current").evaluate(size) == "16px")
    assert 100 < page.settle().frames()["current"][0] < before[0]
