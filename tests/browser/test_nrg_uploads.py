"""Users' own files in the NRG tab."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.cases import nrg_spectrum
from tests.io.samples import ljubljana_files
from tests.io.test_formats import INPUTS
from tests.serving import wait_until

EQUILIBRIUM = {"g": 1.3, "omega_b": 1.3, "gamma": 1, "phonon_cutoff": 2, "nrg_quality": "coarse"}


def choose(dashboard, action, value):
    dashboard.page.locator(f"[data-action='{action}']").select_option(value)


def upload(dashboard, files):
    dashboard.page.locator("[data-upload='nrg']").set_input_files(files)


def text_file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def distance_from_nrg(dashboard, key, label):
    """The largest difference between two drawn lines, as a share of NRG's peak."""
    wait_until(lambda: label in dashboard.curves(key))
    curves = dashboard.curves(key)
    (x, y), (omega, exact) = curves[label], curves["NRG"]
    return np.abs(np.interp(x, omega, exact) - y).max() / np.abs(exact).max()


def test_an_upload_waits_for_its_conventions_and_can_be_corrected(open_dashboard):
    dashboard = open_dashboard(tab="nrg", **EQUILIBRIUM).settle()
    dashboard.button("Your NRG files").click()
    reference, name = nrg_spectrum("equilibrium", 0.05), "<b>run.dat"
    rows = zip(reference["omega"] / 10, reference["ImSigma"] / 10, strict=True)
    upload(dashboard, text_file(name, "w;A\r\n" + "".join(f"{x};{y}\r\n".replace(".", ",") for x, y in rows)))
    row = dashboard.page.locator("[data-file]")
    expect(row).to_contain_text(name)
    expect(row).to_contain_text("choose the file's energy unit")
    expect(dashboard.page.locator("[data-action='quantity 1 0']")).to_have_value("spectral_function")
    choose(dashboard, "unit 1", "band")
    expect(row).to_contain_text("choose the file's coupling convention")
    assert name not in dashboard.curves("nrg_spectrum")
    choose(dashboard, "coupling 1", "n")
    assert distance_from_nrg(dashboard, "nrg_spectrum", name) > 1
    choose(dashboard, "quantity 1 0", "im_self_energy")
    assert distance_from_nrg(dashboard, "nrg_self_energy", name) < 0.12

    upload(dashboard, text_file("broken.dat", "1 2\n2 3\n3 oops\n4 5\n"))
    expect(dashboard.page.locator(".outcome .failed")).to_contain_text("broken.dat: line 3")
    expect(row).to_have_count(1)
    assert name in dashboard.curves("nrg_self_energy")
    row.get_by_role("button", name="✕").click()
    wait_until(lambda: name not in dashboard.curves("nrg_self_energy"))


@pytest.mark.slow
def test_nrg_ljubljanas_files_move_the_sliders_and_lie_on_our_curves(open_dashboard):
    dashboard = open_dashboard(tab="nrg", phonon_cutoff=2, nrg_quality="coarse", half_bandwidth=12)
    dashboard.button("Your NRG files").click()
    upload(dashboard, [text_file(*item) for item in ljubljana_files().items()])
    rows = dashboard.page.locator("[data-file]")
    expect(rows).to_have_count(7)
    expect(dashboard.page.locator("[data-action='coupling all']")).to_have_value("n-1")
    choose(dashboard, "unit all", "sliders")
    expect(rows.last).to_contain_text("Γ = 1, flat band, D = 10")
    expect(rows.last).to_contain_text("Not given by the files, and left as on the sliders: γL/γR = 1.")
    dashboard.button("Move the sliders").click()
    dashboard.wait_for(g=1.3, omega_b=1.3, gamma=1)
    dashboard.settle()
    assert distance_from_nrg(dashboard, "nrg_spectrum", "c-self.dat") < 0.1
    assert distance_from_nrg(dashboard, "nrg_self_energy", "imsigma.dat") < 0.12
    choose(dashboard, "nrg_part", "real")
    wait_until(lambda: "resigma.dat" in dashboard.curves("nrg_self_energy"))
    omega, drawn = dashboard.curves("nrg_self_energy")["resigma.dat"]
    reference = nrg_spectrum("equilibrium", 0.05)
    np.testing.assert_allclose(drawn, np.interp(omega, reference["omega"], reference["ReSigma"]), atol=1e-4)

    points = dashboard.source("nrg_conductance", "points")
    theirs = [
        (x, y) for x, y, label in zip(*map(points.get, ("x", "y", "label")), strict=True) if "gt_" in label
    ]
    temperature, conductance = np.array([point for point in theirs if 0.02 < point[0] < 5]).T
    ours = np.interp(temperature, *dashboard.curves("nrg_conductance")["NRG"])
    np.testing.assert_allclose(conductance, ours, atol=0.01)
    scalars = re.findall(
        r"([\d.]+) at 0.05, where our NRG has ([\d.]*\d)",
        rows.nth(5).text_content(),
    )
    assert len(scalars) == 3
    np.testing.assert_allclose(*np.array(scalars, float).T, rtol=0.01)

    upload(dashboard, INPUTS / "td")
    expect(dashboard.page.locator(".outcome .failed")).to_contain_text("td holds thermodynamics")
