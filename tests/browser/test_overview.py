import re

import numpy as np
import pytest
from playwright.sync_api import expect

import amea
from tests.browser.driver import QUICK
from tests.serving import wait_until

FULL = "out of equilibrium"
RECORD = """(card) => {
  window.seen = []
  new MutationObserver(() => {
    const now = card.hasAttribute("data-outdated") ? "outdated" : card.querySelector(".quality").textContent
    if (seen.at(-1) !== now) seen.push(now)
  }).observe(card, { attributes: true, childList: true, subtree: true })
}"""


def only(curves):
    ((x, y),) = curves.values()
    return x, y


def test_the_plots_show_what_the_library_computes(open_dashboard):
    page = open_dashboard(U=4, bias=1.5, bias_max=3, **QUICK).settle()
    result = amea.solve(amea.Junction(U=4, bias=1.5), amea.Method.preset("live", phonon_cutoff=2), warn=False)
    for (omega, shown), expected in (
        (only(page.curves("self_energy")), result.im_self_energy),
        (only(page.curves("spectrum")), result.spectral_function),
        (page.curves("retarded")["fitted"], result.fitted_im_hybridization),
        (page.curves("retarded")["physical"], result.hybridization.imag),
        (page.curves("keldysh")["fitted"], result.fitted_im_keldysh_hybridization),
        (
            page.curves("keldysh")["residual"],
            result.fitted_im_keldysh_hybridization - result.im_keldysh_hybridization,
        ),
    ):
        assert shown == pytest.approx(np.interp(omega, result.omega, expected), abs=2e-3)
    biases, conductance = page.curves("conductance")[FULL]
    assert (biases.tolist(), conductance[1]) == ([0, 1.5, 3], pytest.approx(result.conductance, rel=2e-3))
    assert sorted(page.source("self_energy", "marks")["x"]) == [-1.5, -0.75, 0.75, 1.5]
    expect(page.plot("self_energy").locator(".marks span")).to_have_text(["μL", "μR", "ωb"])
    percent = re.fullmatch(r"rms error (.*)% of Γ", page.plot("keldysh").locator(".note").inner_text())[1]
    omega, residual = page.curves("keldysh")["residual"]
    assert 0.1 < float(percent) / (100 * np.abs(residual).max() / result.junction.gamma) < 1
    expect(page.page.locator(".derived b")).to_have_text(["2.39", "0.73"])

    page.page.mouse.move(*page.pixel("conductance", 1.5, conductance[1]))
    expect(page.page.get_by_text(re.compile(rf"{FULL}.*: {conductance[1]:.4g} at 1.5"))).to_be_visible()


def test_each_of_the_five_sliders_changes_the_plots(open_dashboard):
    page = open_dashboard(bias=1.5, bias_max=1.5, bias_points=2, phonon_cutoff=1).settle()
    for name, fraction, value, moved in (
        ("U", 0.25, 3, "self_energy"),
        ("g", 0.4, 1, "self_energy"),
        ("omega_b", 0.5, 2.15, "self_energy"),
        ("asymmetry", 0.5, 7.07, "keldysh"),
        ("phonon_cutoff", 0.17, 2, "self_energy"),
    ):
        before = [page.source(key, "lines")["ys"] for key in (moved, "conductance")]
        page.drag(name, fraction)
        page.wait_for(**{name: value})
        page.settle()
        expect(page.page.locator(f"input[name='{name}']")).to_have_value(str(value))
        assert page.source(moved, "lines")["ys"] != before[0], name
        assert page.source("conductance", "lines")["ys"] != before[1], name


def test_a_change_is_outdated_then_a_sketch_then_points_and_the_zoom_survives(open_dashboard):
    page = open_dashboard(g=0, **QUICK).settle()  # With a phonon, so low a cutoff would get no sketch.
    card, mouse = page.plot("conductance"), page.page.mouse

    def x_range():
        return card.evaluate("(card) => [card.figure.x_range.start, card.figure.x_range.end]")

    mouse.move(*page.pixel("conductance", 1, 0.02))
    mouse.down()
    mouse.move(*page.pixel("conductance", 4, 0.2), steps=4)
    mouse.up()
    expect(page.button("Reset zoom")).to_be_visible()
    zoomed = x_range()
    assert zoomed == pytest.approx([1, 4], abs=0.1)

    card.evaluate(RECORD)
    page.set(U=5.43)
    page.settle()
    seen = page.page.evaluate("seen")
    assert seen[0] == "outdated" and seen[-1].startswith("live, 4 sites")
    assert "sketch" not in seen[2:]  # So quick a point may arrive with the sketch, but never gives way to it.
    assert x_range() == zoomed
    page.button("Reset zoom").click()
    wait_until(lambda: x_range()[1] > 6)


def test_a_long_solve_shows_its_sketch_and_can_be_stopped(open_dashboard, server):
    page = open_dashboard(quality="paper", phonon_cutoff=8, U=5.21)
    expect(page.status).to_contain_text(re.compile(r"of 25 · [\d.]+ (s|min|h) left"))
    expect(page.plot("conductance").locator(".quality")).to_have_text("sketch")
    expect(page.status).to_contain_text("is a sketch")
    lines = page.source("conductance", "lines")
    assert lines["label"] == lines["style"] == ["sketch"]

    page.set(U=5.22)
    wait_until(lambda: page.source("conductance", "lines")["ys"] != lines["ys"])
    expect(page.status).to_contain_text("left")
    page.button("Stop").click()
    expect(page.button("Resume")).to_be_visible()
    wait_until(lambda: server.health()["jobs"]["running"] == server.health()["jobs"]["queued"] == 0)


def test_bad_values_are_refused_by_name_and_change_nothing(open_dashboard):
    page = open_dashboard(bath_sites=8, U=0.5, phonon_cutoff=0, bias_points=2)
    address = page.address
    for name, text, message in (
        ("U", "nan", "U must be a number from -100 to 100"),
        ("temperature", "-1", "temperature must be a number from 0"),
        ("g", "<b>1</b>", "got '<b>1</b>'"),
        ("phonon_cutoff", "60", re.compile(r"Nph.*limit", re.DOTALL)),
        ("bias_min", "9", "“φ from” must be below “φ to”"),
    ):
        page.type(name, text)
        expect(page.page.locator(f".control:has([name='{name}']) [role=alert]")).to_contain_text(message)
        expect(page.page.locator(f"input[name='{name}']")).to_have_value(page.query[name])
    assert page.address == address


def test_clicking_a_point_shows_the_fit_and_self_energy_at_its_bias(open_dashboard):
    page = open_dashboard(**QUICK).settle()
    page.page.mouse.click(*page.pixel("conductance", 3.1, 0.1))
    page.wait_for(bias=3)
    page.settle()
    expect(page.plot("self_energy")).to_contain_text("φ = 3")
    assert page.source("keldysh", "marks")["x"] == [-1.5, 1.5]


def test_the_further_views_of_a_free_level(open_dashboard):
    """Without interactions the level has the leads' mean occupation, and I is the integral of dI/dV."""
    page = open_dashboard(
        U=0, g=0, temperature=0.5, bias=1, bias_max=1, bias_points=5, phonon_cutoff=2
    ).settle()
    biases, conductance = page.curves("conductance")[FULL]
    page.tab("transport")
    page.settle()
    assert only(page.curves("current"))[1][-1] == pytest.approx(np.trapezoid(conductance, biases), rel=3e-3)
    assert only(page.curves("curvature"))[1] == pytest.approx(np.diff(conductance) / 0.25, abs=1e-5)
    curves = page.curves("distribution")
    omega, leads = curves["leads' mean"]
    assert np.interp(omega, *curves[""]) == pytest.approx(leads, abs=5e-3)

    diagram = page.page.locator(".diagram svg").inner_html()
    page.set(g=1, bias_max=6, bias_points=2)
    page.settle()
    cold, hot = only(page.curves("heating"))[1]
    assert hot > cold
    assert np.nansum(only(page.curves("phonons"))[1]) == pytest.approx(1, abs=1e-3)
    assert page.page.locator(".diagram svg").inner_html() != diagram
    page.plot("heating").locator("select").select_option("thermopower")
    page.wait_for(transport_quantity="thermopower")
    expect(page.plot("heating")).to_contain_text("the thermopower needs the adaptive quality")
