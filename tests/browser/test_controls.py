import re

from playwright.sync_api import expect

from amea.gallery.starts import STARTS
from amea.model.parameters import JUNCTION_PARAMETERS, OF_EACH_LEAD
from dashboards.state.setting import OPENING

CHEAP = {"bias_points": 2, "phonon_cutoff": 1}


def test_back_forward_and_reset(open_dashboard):
    page = open_dashboard(**CHEAP)
    tab = page.page

    def shows(name, value):
        expect(tab.locator(f"input[name='{name}']")).to_have_value(str(value))
        page.wait_until_shown()
        assert page.query[name] == str(value)

    page.set(U=4)
    page.button("Dark").click()
    page.wait_for(theme="dark")
    box = tab.locator("input#g").bounding_box()
    tab.mouse.move(box["x"] + 0.44 * box["width"], box["y"] + box["height"] / 2)
    tab.mouse.down()
    for share, g in ((0.2, 0.5), (0, 0)):  # The pointer rests on the way, and still this is one step.
        tab.mouse.move(box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2)
        page.wait_for(g=g)
    tab.mouse.up()

    tab.go_back()
    shows("g", 1.1)
    assert page.query["U"] == "4"
    tab.go_back()
    shows("U", 6)
    assert page.query["theme"] == "dark"
    tab.evaluate("history.forward(); addEventListener('popstate', () => history.forward(), { once: true })")
    shows("g", 0)

    page.button("Pin").click()
    page.wait_for(pin="same")
    page.button("Reset").click()
    page.wait_for(U=6, g=1.1, bias_points=25, quality=OPENING.method.quality)
    assert "pin" not in page.query
    tab.go_back()
    shows("U", 4)
    assert page.query["pin"] == "same"

    start = STARTS[1]
    page.button(start.title).click()
    page.wait_for(
        **{name: getattr(start.junction, name) for name in JUNCTION_PARAMETERS.keys() - OF_EACH_LEAD.keys()},
        quality="adaptive",
    )
    assert "U:4" in page.query["pin"]
    expect(page.button(start.title)).to_have_attribute("aria-pressed", "true")


def test_errors_use_the_controls_symbols_and_go_away(open_dashboard):
    page = open_dashboard(bias_points=2, phonon_cutoff=2)

    def error(name):
        return page.page.locator(f".control:has(#{name}) [role=alert]")

    page.type("omega_b", "abc")
    expect(error("omega_b")).to_have_text(re.compile(r"^ωb must be a number .* got 'abc'"))
    page.type("omega_b", "1.5")
    expect(error("omega_b")).to_be_hidden()

    page.type("field", "0.5")
    expect(error("field")).to_have_text(re.compile("the live quality .* cannot treat field"))
    assert page.query["field"] == "0"

    expect(page.control("#tolerance")).to_be_hidden()
    expect(page.page.locator("#quality option[value=paper]")).to_have_text(re.compile(r"paper \(≈ \d"))
    expect(page.page.locator("#quality option[value=preview]")).to_have_text("live, cutoff ≤ 1")
    expect(page.button("Check convergence")).to_have_text(re.compile(r"\(≈ \d+ (s|min)\)"))
    page.set(g=0, U=0, quality="adaptive", field=0.5, phonon_damping=0.1)
    page.type("tolerance", "50%")
    page.wait_for(tolerance=0.5, phonon_cutoff=2)
    expect(page.page.locator("#phonon_basis")).to_be_hidden()
    page.control("#quality").select_option("standard")
    expect(error("quality")).to_contain_text("the standard quality")
    expect(page.page.locator("#quality")).to_have_value("adaptive")

    page.control("#both_signs").check()
    page.wait_for(bias_min=-6, bias_points=3)
    page.control("#conductance_unit").check()
    page.wait_for(conductance_unit="largest")


def test_a_tolerance_and_a_family_state_their_cost(open_dashboard):
    page = open_dashboard()
    costs = page.control(".control:has(#tolerance) .cost")
    expect(costs).to_have_text(re.compile(r"about \d+\ss\sat\s5%, \d+\ss\sat\s2%, \d+\s(s|min)\sat\s0.5%"))
    expect(page.control("[data-cost]")).to_have_text(re.compile(r"Each further curve takes ≈ \d+ s"))
