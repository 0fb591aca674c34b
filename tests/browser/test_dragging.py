"""A slider is dragged with the mouse, and the curves follow it."""

import itertools

from playwright.sync_api import expect

from tests.browser.test_sharpening import WARM
from tests.serving import wait_until

PLOTS = ("conductance", "spectrum", "self_energy", "keldysh")

# Notes what a plot holds after each change of its lines.
RECORD = """(card) => {
  const source = (name) => card.figure.renderers.map((r) => r.data_source).find((s) => s.name === name)
  card.frames = []
  source("lines").properties.data.change.connect(() => setTimeout(() => card.frames.push({
    styles: [...source("lines").get_column("style")],
    bands: source("bands").get_length(),
    note: card.querySelector(".note").textContent,
  })))
}"""


def test_sketches_follow_a_held_slider_and_give_way_to_results(open_dashboard):
    page = open_dashboard(bias_max=2, bias_points=3, **WARM).settle()
    for key in PLOTS:
        page.plot(key).evaluate(RECORD)

    def frames(key):
        return page.plot(key).evaluate("(card) => card.frames")

    def under_way(key):
        """Only a sketch of the hand's position names that position."""
        return [frame for frame in frames(key) if frame["note"].startswith("U = ")]

    move, shares = page.grab("U"), itertools.cycle(step / 100 for step in range(30, 90))

    def has_followed():
        move(next(shares))
        return all(len({frame["note"] for frame in under_way(key)}) >= 3 for key in PLOTS)

    wait_until(has_followed)
    move(0.2)
    page.page.mouse.up()
    page.wait_for(U=2.4)
    page.settle()
    for key in PLOTS:
        assert all("sketch" in frame["styles"] and not frame["bands"] for frame in under_way(key)), key
        assert all(frame["styles"] for frame in frames(key)), f"{key} was empty for a moment"
        assert "sketch" not in page.source(key, "lines")["style"]
    expect(page.plot("conductance").locator(".quality")).to_have_text("adaptive to 10%")
    assert page.source("conductance", "bands")["ys"]
