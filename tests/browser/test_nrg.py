"""The NRG tab and its uploads."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from amea.nrg import Settings
from amea.nrg.spectrum import smoothed_alike
from tests.cases import CASES, nrg_table
from tests.serving import wait_until

EQUILIBRIUM = {"g": 1.3, "omega_b": 1.3, "gamma": 1, "phonon_cutoff": 2, "nrg_quality": "coarse"}


def choose(dashboard, action, value):
    dashboard.page.locator(f"[data-action='{action}']").select_option(value)


def test_the_tab_compares_amea_with_nrg_at_zero_bias(open_dashboard):
    dashboard = open_dashboard(tab="nrg", bias=1.5, present=1, **EQUILIBRIUM).settle()
    curves, table = dashboard.curves("nrg_conductance"), nrg_table("equilibrium")
    (temperature, amea), (smooth, exact) = curves["AMEA"], curves["NRG"]
    np.testing.assert_allclose(np.interp(table["T"], smooth, exact), table["G"], rtol=0.02)
    assert dashboard.plot("nrg_conductance").evaluate("(card) => card.figure.x_scale.type") == "LogScale"
    band = np.array(dashboard.source("nrg_conductance", "bands")["ys"][0])
    np.testing.assert_allclose([band[0], band[-1]], [0.97 * exact[0], 1.03 * exact[0]], rtol=1e-5)

    _, percent = dashboard.curves("nrg_conductance_deviation")["AMEA"]
    np.testing.assert_allclose(percent, 100 * (amea / np.interp(temperature, smooth, exact) - 1), atol=0.1)
    for key in ("nrg_spectrum", "nrg_self_energy"):
        expect(dashboard.plot(key).locator(".legend")).to_contain_text("AMEA")
        _, deviation = dashboard.curves(f"{key}_deviation")["AMEA"]
        (x, y), (omega, own) = (dashboard.curves(key)[label] for label in ("AMEA", "NRG"))
        smoothed = smoothed_alike(
            CASES["equilibrium"], x, y, Settings.preset(EQUILIBRIUM.get("nrg_quality", "standard")).broadening
        )
        distance = np.abs(smoothed - np.interp(x, omega, own)).max() / np.abs(own).max()
        assert np.abs(deviation).max() == pytest.approx(100 * distance, abs=0.5)

    summary = dashboard.page.locator("[data-summary]").text_content()
    kondo = float(re.search(r"TK: ([\d.]+\d)", summary)[1])
    assert np.interp(kondo, smooth, exact) == pytest.approx(0.5, abs=0.02)
    lowest = float(re.search(r"down to T = ([\d.]*\d)", summary)[1])
    index = int(np.argmin(np.abs(temperature - lowest)))
    assert abs(percent[index]) <= 3
    assert index == 0 or not abs(percent[index - 1]) <= 3
    for words in ("equilibrium method", "not at the slider's φ = 1.5", "smooths the phonon side bands"):
        assert words in summary
    for part in (
        dashboard.page.locator("[data-summary]"),
        dashboard.status,
        dashboard.plot("nrg_conductance"),
    ):
        expect(part).to_be_in_viewport(ratio=0.99)


@pytest.mark.slow
def test_it_computes_only_while_open_and_overlays_bases_and_cutoffs(open_dashboard, server):
    setting = {"U": 3.25, "g": 0.4, "phonon_cutoff": 1, "bias_points": 2, "nrg_quality": "coarse"}
    dashboard = open_dashboard(**setting).settle()
    assert "nrg U=3.25" not in server.log
    dashboard.tab("nrg")
    for overlay, labels in [
        ("bases", {"offset", "bare", "rotation", "polaron"}),
        ("cutoffs", {"cutoff 1", "cutoff 2", "cutoff 3", "cutoff 5"}),
    ]:
        choose(dashboard, "nrg_overlay", overlay)
        dashboard.wait_for(nrg_overlay=overlay)
        for label in {"NRG"} | labels:
            expect(dashboard.plot("nrg_spectrum").locator(".legend")).to_contain_text(label)
        curves = dashboard.curves("nrg_spectrum")
        assert len({curves[label][1].max() for label in labels}) == len(labels)
    assert "nrg U=3.25" in server.log
    dashboard.tab("overview")
    dashboard.settle()
    wait_until(lambda: server.health()["jobs"]["queued"] == 0)
