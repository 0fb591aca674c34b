"""The adaptive quality in Chromium, from a curve with its band to a field on the NRG tab."""

import numpy as np
import pytest
from playwright.sync_api import expect

WARM = {"quality": "adaptive", "tolerance": 0.1, "U": 3, "g": 0.5, "gamma": 0.3, "temperature": 0.4}


def test_a_curve_has_its_band_on_both_signs_and_a_field_splits_the_spins(open_dashboard, server):
    page = open_dashboard(bias_max=2, bias_points=3, nrg_quality="coarse", **WARM).settle()
    expect(page.plot("conductance").locator(".quality")).to_have_text("adaptive to 10%")
    expect(page.status).to_contain_text("No warning")
    bias, conductance = page.curves("conductance")["out of equilibrium"]
    (band,) = page.source("conductance", "bands")["ys"]
    widths = np.abs(np.array(band[: len(bias)]) - conductance)
    assert np.all((widths > 0) & (widths <= 0.1 * conductance))

    page.set(bias_min=-2, bias_points=5)
    both, mirrored = page.settle().curves("conductance")["out of equilibrium"]
    assert list(both) == sorted({*bias, *-bias}) and mirrored == pytest.approx(mirrored[::-1])
    assert "temperature=0.4 bias=2" in server.log and "temperature=0.4 bias=-" not in server.log

    page.set(field=1)
    spins = page.settle().curves("spectrum")
    (omega, up), (_, down) = spins["spin ↑"], spins["spin ↓"]
    assert np.trapezoid((up - down)[omega < 0], omega[omega < 0]) > 0.1
    assert {"spin ↑", "spin ↓"} <= page.curves("self_energy").keys()
    page.tab("transport")
    expect(page.plot("magnetisation")).to_be_visible()
    ((_, magnetisation),) = page.settle().curves("magnetisation").values()
    assert np.all((magnetisation > 0.1) & (magnetisation < 1))

    page.tab("nrg")
    expect(page.page.locator("[data-summary]")).to_contain_text("none in a field")
    assert {"AMEA", "NRG"} <= page.settle().curves("nrg_conductance").keys()
    expect(page.plot("nrg_conductance_deviation")).to_be_visible()
    page.set(phonon_damping=0.1)
    expect(page.page.locator("[data-summary]")).to_contain_text("NRG leaves out the phonon's damping")
    assert {"AMEA", "NRG without damping"} <= page.settle().curves("nrg_conductance").keys()
    expect(page.plot("nrg_conductance_deviation")).to_be_hidden()
    expect(page.status).not_to_contain_text("from NRG")
