import pytest
from playwright.sync_api import expect

from tests.browser.driver import QUICK


def test_a_pin_keeps_its_curves_and_says_what_differs(open_dashboard):
    page = open_dashboard(**QUICK).settle()
    before = page.curves("conductance")["out of equilibrium"][1]
    page.button("Pin").click()
    page.set(U=4)
    page.settle()
    curves = page.curves("conductance")
    assert curves["pinned: U = 6"][1] == pytest.approx(before)
    assert curves["U = 4"][1] != pytest.approx(before)
    assert set(page.curves("self_energy")) == {"U = 4", "pinned: U = 6"}

    page.control("[data-action='restore 0']").click()
    page.wait_for(U=6)
    page.control("[data-action='unpin 0']").click()
    expect(page.plot("conductance").locator(".legend")).not_to_contain_text("pinned")


def test_a_family_over_asymmetry(open_dashboard):
    """At zero bias, asymmetry r only scales the conductance by 4r/(1 + r)²."""
    page = open_dashboard(phonon_cutoff=1, bias_max=1, bias_points=2)
    page.control("#family").select_option("asymmetry")
    values = page.page.get_by_label("values of the family")
    values.fill("1, 3, x")
    values.press("Enter")
    expect(page.page.get_by_text("asymmetry must be")).to_be_visible()
    values.fill("1, 3")
    values.press("Enter")
    page.wait_for(family="asymmetry:1,3")
    curves = page.settle().curves("conductance")
    assert curves["γL/γR = 3"][1][0] == pytest.approx(0.75 * curves["γL/γR = 1"][1][0], rel=2e-3)


@pytest.mark.slow
def test_the_address_opens_the_same_view_and_pages_stay_apart(open_dashboard):
    first = open_dashboard(bias_max=1, bias_points=2, phonon_cutoff=1)
    first.button("Pin").click()
    first.set(detuning=0.5, gamma=0.8, phonon_basis="bare", band="lorentzian")
    first.button("Dark").click()
    first.wait_for(theme="dark")
    second = open_dashboard(**first.query).settle()
    assert second.address == first.address
    shown = first.settle().source("spectrum", "lines")
    assert second.source("spectrum", "lines") == shown
    expect(second.notices).to_have_count(0)

    second.set(U=2)
    assert second.settle().source("spectrum", "lines") != shown == first.source("spectrum", "lines")


def test_bad_values_in_the_address_are_named_in_a_notice(open_dashboard):
    page = open_dashboard(U="nan", temperature=-1, g=0.5, colour="red", band="<i>flat</i>", **QUICK)
    for words in ("U must be", "temperature must be", "'colour'", "'<i>flat</i>'"):
        expect(page.notices).to_contain_text(words)
    assert (page.query["U"], page.query["g"]) == ("6", "0.5")
    page.notices.get_by_role("button").click()
    expect(page.notices).to_have_count(0)
