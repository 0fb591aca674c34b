"""The conductance map."""

import numpy as np
from playwright.sync_api import expect

from amea import Junction
from amea.model import leads
from tests.serving import wait_until

FREE = {"U": 0, "g": 0, "gamma": 0.8, "temperature": 0.3, "phonon_cutoff": 0, "bias_split": 1}


def landauer(bias, detuning):
    """dI/dV of a free level with the whole bias on the right lead."""
    junction, omega = Junction(gamma=0.8), np.linspace(-30, 30, 6001)
    hybridization = leads.retarded_hybridization(junction, omega)
    transmission = np.abs(hybridization.imag / (omega - detuning - hybridization)) ** 2
    return np.trapezoid(transmission * leads.fermi_window(omega - bias, 0.3), omega)


def test_the_map_states_its_cost_fills_and_gives_line_cuts(open_dashboard, server):
    dashboard = open_dashboard(tab="map", bias_max=2, bias_points=3, map_rows=5, **FREE)
    expect(dashboard.status).to_contain_text("3 biases × 5 detunings = 15 solves")
    expect(dashboard.status).to_contain_text("about")
    assert "detuning=-4" not in server.log

    dashboard.button("Start").click()
    expect(dashboard.button("Start")).to_have_count(0)
    dashboard.settle()
    cells = dashboard.source("map", "cells")
    expected = [landauer(x, y) for x, y in zip(cells["x"], cells["y"], strict=True)]
    np.testing.assert_allclose(cells["value"], expected, atol=1e-3)

    dashboard.page.mouse.click(*dashboard.pixel("map", 1.2, 1.7))
    expect(dashboard.plot("map_bias_cut")).to_contain_text("Cut at δε = 2")
    expect(dashboard.plot("map_detuning_cut")).to_contain_text("Cut at φ = 1")
    ((bias, along_bias),) = dashboard.curves("map_bias_cut").values()
    np.testing.assert_allclose(along_bias, [landauer(x, 2) for x in bias], atol=1e-3)
    ((detuning, along_detuning),) = dashboard.curves("map_detuning_cut").values()
    np.testing.assert_allclose(along_detuning, [landauer(1, y) for y in detuning], atol=1e-3)

    dashboard.button("Move the sliders here").click()
    dashboard.wait_for(bias=1, detuning=2)
    expect(dashboard.plot("map")).not_to_have_attribute("data-outdated", "")
    dashboard.set(U=1)
    expect(dashboard.plot("map")).to_have_attribute("data-outdated", "")
    expect(dashboard.button("Start")).to_be_visible()


def test_doubtful_points_are_ringed(open_dashboard):
    too_few_phonons = {"U": 6, "g": 1.5, "omega_b": 1.5, "temperature": 2, "phonon_cutoff": 1}
    dashboard = open_dashboard(tab="map", bias_points=2, map_rows=2, **too_few_phonons)
    dashboard.button("Start").click()
    expect(dashboard.button("Start")).to_have_count(0)
    dashboard.settle()
    assert len(dashboard.source("map", "doubtful")["x"]) == 4
    assert all("doubtful" in text for text in dashboard.source("map", "cells")["text"])


def test_a_map_can_be_stopped_and_too_large_a_one_is_refused(open_dashboard, server):
    dashboard = open_dashboard(tab="map", g=0.7, phonon_cutoff=1, bias_points=25, map_rows=33)
    dashboard.button("Start").click()
    wait_until(lambda: dashboard.source("map", "cells")["alpha"].count(1) >= 4)
    dashboard.button("Stop").click()
    expect(dashboard.status).to_contain_text("stopped at")
    wait_until(lambda: not any(server.health()["jobs"][state] for state in ("queued", "running")))
    assert 0.5 in dashboard.source("map", "cells")["alpha"]

    dashboard.set(bias_points=201)
    expect(dashboard.status).to_contain_text("No map can be made: a sweep may have at most")
    expect(dashboard.button("Start")).to_have_count(0)


def test_an_adaptive_map_solves_half_and_mirrors_the_rest(open_dashboard):
    free = FREE | {"quality": "adaptive", "phonon_cutoff": "auto", "bias_min": -2, "bias_max": 2}
    dashboard = open_dashboard(tab="map", bias_points=3, map_rows=5, **free)
    expect(dashboard.status).to_contain_text("in 8 solves, by symmetry (adaptive to 5%)")
    dashboard.button("Start").click()
    expect(dashboard.button("Start")).to_have_count(0)
    cells = dashboard.settle().source("map", "cells")
    expected = [landauer(x, y) for x, y in zip(cells["x"], cells["y"], strict=True)]
    np.testing.assert_allclose(cells["value"], expected, rtol=0.01)
    expect(dashboard.status).to_contain_text("No warning")
