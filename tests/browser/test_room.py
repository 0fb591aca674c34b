"""Room for the plots: on a projector, beside a side panel, and on a phone."""

from playwright.sync_api import expect

from tests.serving import wait_until

CHEAP = {"bias_points": 2, "phonon_cutoff": 1}
PINS = ["U:4", "g:0.5", "asymmetry:9", "omega_b:2,detuning:1"]


def boxes(locator):
    return [node.bounding_box() for node in locator.all()]


def test_a_projector_with_four_pins(open_dashboard):
    page = open_dashboard(present=1, pin=PINS, **CHEAP)
    for tab in ("transport", "overview"):
        page.tab(tab)
        frames = page.settle().frames()
        assert min(height for _, height in frames.values()) >= 150, frames
        expect(page.page.locator(".legend:visible")).to_have_count(1)
        expect(page.legend.get_by_role("button", name="pinned")).to_have_count(4)
        for part in (page.legend, *page.page.locator("[data-plot]:visible").all()):
            expect(part).to_be_in_viewport(ratio=0.99)

    biases, values = page.curves("conductance")["pinned: U = 4"]
    page.page.mouse.move(*page.pixel("conductance", biases[0], values[0]))
    tooltip = page.page.get_by_text(f"{values[0]:.4g} at 0")
    expect(tooltip).to_be_visible()

    # A hidden pin leaves every plot, and stays hidden when a slider changes its label.
    page.legend.get_by_role("button", name="pinned: U = 4").press("Enter")
    expect(tooltip).to_be_hidden()
    wait_until(lambda: "pinned: U = 4" not in page.curves("self_energy"))
    assert "pinned: U = 4" not in page.curves("conductance") and "pinned: g = 0.5" in page.curves("spectrum")
    page.set(g=0.5)
    entry = page.settle().legend.get_by_role("button", name="pinned: U = 4, g = 1.1")
    expect(entry).to_have_attribute("aria-pressed", "false")
    assert "pinned: U = 4, g = 1.1" not in page.curves("spectrum")
    entry.click()
    wait_until(lambda: "pinned: U = 4, g = 1.1" in page.curves("spectrum"))

    def filling():
        return [key for key, (width, height) in page.frames().items() if width > 1050 and height > 450]

    page.plot("spectrum").get_by_role("button", name="Fill the window").click()
    wait_until(lambda: filling() == ["spectrum"])
    page.plot("spectrum").get_by_role("button", name="pinned: U = 4").click()
    wait_until(lambda: "pinned: U = 4, g = 1.1" not in page.curves("spectrum"))
    page.page.keyboard.press("n")
    wait_until(lambda: filling() not in ([], ["spectrum"]))
    page.page.keyboard.press("Escape")
    wait_until(lambda: filling() == [])
    page.plot("self_energy").hover()
    page.page.keyboard.press("f")
    wait_until(lambda: filling() == ["self_energy"])
    page.page.keyboard.press("2")
    expect(page.page.locator("[data-enlarged]")).to_have_count(0)
    page.tab("overview")

    page.panel("help")
    expect(page.page.get_by_text("Γ = −Im Δ")).to_be_visible()
    expect(page.page.get_by_role("link", name="arXiv:2311.01095")).to_be_attached()
    assert min(height for _, height in page.frames().values()) >= 150
    edge = page.page.get_by_role("heading", name="Help").bounding_box()["x"]
    assert all(box["x"] + box["width"] < edge for box in boxes(page.page.locator(".card:visible")))
    page.plot("self_energy").scroll_into_view_if_needed()
    expect(page.status).to_be_in_viewport(ratio=0.99)


def test_large_type_cuts_no_verdict_and_keeps_the_maps_toolbar_low(open_dashboard):
    page = open_dashboard(present=1, tab="transport", bias=1.2, **CHEAP)
    assert min(height for _, height in page.settle().frames().values()) >= 150
    verdicts = page.page.locator(".verdict:visible")
    expect(verdicts.filter(has_text="phonon cutoff too low")).to_have_count(5)
    assert verdicts.evaluate_all("(all) => all.every((node) => node.scrollWidth <= node.clientWidth)")
    for card in page.page.locator("[data-plot]:visible").all():
        outer, inner = card.bounding_box(), card.locator(".verdict").bounding_box()
        assert inner["y"] + inner["height"] <= min(outer["y"] + outer["height"], 720)
    page.tab("map")
    page.panel("files")
    expect(page.page.get_by_role("heading", name="Files")).to_be_visible()
    page.frames()
    assert page.page.locator(".row:has(> .hint)").bounding_box()["height"] < 80


def test_a_phone_has_one_column(open_dashboard):
    page = open_dashboard(size=(390, 800), phone=True, **CHEAP).settle()
    assert page.page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    page.frames()
    for box in boxes(page.page.locator("[data-plot]:visible, input[type=range]:visible")):
        assert box["x"] < 20 and 350 < box["x"] + box["width"] <= 390
    expect(page.plot("conductance")).to_be_in_viewport(ratio=0.99)
    expect(page.plot("conductance").locator(".legend")).to_be_visible()
    page.drag("U", 0.25)
    page.wait_for(U=3)
    page.panel("help")
    expect(page.page.get_by_role("heading", name="The model")).to_be_in_viewport()

    for ticks, labels in (
        ([0, 0.0005, 0.001], ["0", "0.0005", "0.001"]),
        ([-0.1, 1.4e-17, 0.30000000000000004], ["−0.1", "0", "0.3"]),
        ([-5e-6, 0, 1e-5], ["−5×10⁻⁶", "0", "10⁻⁵"]),
    ):
        script = "(card, ticks) => card.figure.left[0].formatter.doFormat(ticks, {})"
        assert page.plot("spectrum").evaluate(script, ticks) == labels
