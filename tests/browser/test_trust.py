import re

import pytest
from playwright.sync_api import expect

import amea


def test_a_low_cutoff_is_doubtful_and_its_remedy_is_one_click(open_dashboard):
    page = open_dashboard(g=1.8, temperature=0.5, phonon_cutoff=1, bias_max=1, bias_points=2).settle()
    expect(page.plot("conductance").locator(".verdict .doubtful")).to_be_visible()
    expect(page.status).to_contain_text("cutoff too low")
    assert set(page.source("conductance", "points")["level"]) == {"doubtful"}

    remedy = page.status.get_by_role("button", name=re.compile(r"Use cutoff \d+"), include_hidden=True).first
    cutoff = int(remedy.text_content().split()[-1])
    remedy.dispatch_event("click")
    page.wait_for(phonon_cutoff=cutoff)
    assert cutoff > 1


def test_auto_names_the_cutoff_that_it_chose(open_dashboard):
    page = open_dashboard(g=0.3, temperature=0.5, bias_max=0.5, bias_points=2)
    page.button("auto").click()
    page.wait_for(phonon_cutoff="auto")
    expect(page.plot("self_energy").locator(".quality")).to_have_text(re.compile(r"cutoff \d+ \(auto\)"))


def test_the_convergence_check_draws_the_difference_as_bands(open_dashboard):
    page = open_dashboard(temperature=0.5, phonon_cutoff=0, bias_max=1, bias_points=2).settle()
    page.button("Check convergence").click()
    legend = page.plot("conductance").locator(".legend")
    expect(legend).to_contain_text("next quality")
    page.settle()
    expect(page.plot("self_energy").locator(".legend")).to_contain_text("next cutoff")
    expect(page.status).to_contain_text("the next cutoff moves it by")

    junction = amea.Junction(temperature=0.5)
    low, high = (amea.solve(junction, amea.Method(phonon_cutoff=n), warn=False).conductance for n in (0, 2))
    outline = page.source("conductance", "bands")["ys"][0]
    assert (outline[0], outline[-1]) == pytest.approx((low, high), rel=2e-3)

    page.set(U=5)
    expect(page.button("Check convergence")).to_have_attribute("aria-pressed", "false")
    expect(legend).not_to_contain_text("next")
