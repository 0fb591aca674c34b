"""From the starting point "STM tip" to a Kondo peak that a field splits."""

import numpy as np
from playwright.sync_api import expect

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
    move, shares = page.grab("field"), iter(np.tile([0.53, 0.54], 1000))

    def is_sketched():
        move(next(shares))
        return page.plot("conductance").locator(".note").inner_text().startswith("B = ")

    wait_until(is_sketched)
    assert "sketch" in page.source("conductance", "lines")["style"] and dip() < 0.6
    page.page.mouse.up()
