"""What a refusal leaves on the page, and labels that change their length."""

from playwright.sync_api import expect

from tests.browser.driver import QUICK
from tests.serving import wait_until

SPARE_PIXELS = """(card) => {
  const plot = Bokeh.index.find_one(card.figure)
  const bar = plot.views.find_one(card.figure.right[0])
  return plot.bbox.width - bar._frame_view.bbox.right - bar._axis_view.get_size().height // across the axis
}"""


def test_a_refused_choice_does_not_stay_in_its_field(open_dashboard):
    page = open_dashboard(tab="map", **QUICK)
    family = page.control("#family")
    for before in ("", "g"):
        family.select_option(before)
        for _ in range(2):  # the second refusal changes no text
            family.select_option("field")
            expect(page.page.get_by_text("cannot treat")).to_be_visible()
            expect(family).to_have_value(before)
    rows = page.page.locator("[data-action='map_rows']")
    for text in ("500", "600"):
        rows.fill(text)
        rows.press("Enter")
        expect(page.notices).to_have_text([f"“rows” must be a whole number from 2 to 101, got {text}✕"])
        expect(rows).to_have_value("17")


def test_the_colour_bar_makes_room_for_longer_labels(open_dashboard):
    page = open_dashboard(tab="map", quality="adaptive", g=0, U=0, meV=100, bias_points=2, map_rows=2)
    page.button("Start").click()
    expect(page.button("Start")).to_have_count(0)
    page.settle()
    narrow = page.frames()["map"][0]
    page.page.locator("[data-action='map_quantity']").select_option("heat_current_left")
    page.wait_for(map_quantity="heat_current_left")
    wait_until(lambda: page.frames()["map"][0] < narrow, 30)
    assert page.plot("map").evaluate(SPARE_PIXELS) >= 0
    page.button("Large").click()
    page.wait_for(present=1)
    page.frames()
    assert page.plot("map").evaluate(SPARE_PIXELS) >= 0
