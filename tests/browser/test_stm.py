"""From the starting point "STM tip" to a Kondo peak that a field splits."""

import itertools

import numpy as np
from playwright.sync_api import expect

from tests.browser.test_dragging import RECORD
from tests.serving import wait_until


def test_the_peak_of_a_cold_tip_splits_under_the_fields_slider(open_dashboard):
    page = open_dashboard()
    page.control("[data-action='start tip']").click()
    page.set(quality="nrg", g=0, temperature=0.005, bias_max=0.6)

    def dip():
        """dI/dV at zero bias, over its largest value."""
        bias, conductance = max(page.curves("conductance").values(), key=lambda curve: len(curve[0]))
        return np.interp(0, bias, conductance) / np.nanmax(conductance)

    page.settle()
    expect(page.plot("conductance").locator(".verdict")).to_contain_text("no warning")
    assert dip() > 0.99 and page.source("conductance", "bands")["ys"]
    page.plot("conductance").evaluate(RECORD)
    move, shares = page.grab("field"), itertools.cycle([0.53, 0.54])

    def is_sketched():
        move(next(shares))
        frames = page.plot("conductance").evaluate("(card) => card.frames")
        return any("sketch" in frame["styles"] for frame in frames)

    wait_until(is_sketched)
    page.page.mouse.up()
    wait_until(lambda: page.query["field"] != "0")
    page.settle()
    assert dip() < 0.6
