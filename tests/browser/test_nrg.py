"""The NRG tab and its uploads."""

import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.cases import nrg_spectrum, nrg_table
from tests.serving import wait_until

SAMPLES = Path(__file__).parents[3] / "shared" / "reference" / "ljubljana-files"
EQUILIBRIUM = {"g": 1.3, "omega_b": 1.3, "gamma": 1, "phonon_cutoff": 2, "nrg_quality": "coarse"}


def choose(dashboard, action, value):
    dashboard.page.locator(f"[data-action='{action}']").select_option(value)


def upload(dashboard, files):
    dashboard.page.locator("[data-upload='nrg']").set_input_files(files)


def text_file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def distance_from_nrg(dashboard, key, label):
    """The largest difference between two drawn lines, as a share of NRG's peak."""
    expect(dashboard.plot(key).locator(".legend")).to_contain_text(label)
    curves = dashboard.curves(key)
    (x, y), (omega, exact) = curves[label], curves["NRG"]
    return np.abs(np.interp(x, omega, exact) - y).max() / np.abs(exact).max()


def test_the_tab_compares_amea_with_nrg_at_zero_bias(open_dashboard):
    dashboard = open_dashboard(tab="nrg", bias=1.5, **EQUILIBRIUM).settle()
    curves, table = dashboard.curves("nrg_conductance"), nrg_table("equilibrium")
    (temperature, amea), (smooth, exact) = curves["AMEA"], curves["NRG"]
    np.testing.assert_allclose(np.interp(table["T"], smooth, exact), table["G"], rtol=0.02)
    assert dashboard.plot("nrg_conductance").evaluate("(card) => card.figure.x_scale.type") == "LogScale"
    band = np.array(dashboard.source("nrg_conductance", "bands")["ys"][0])
    np.testing.assert_allclose([band[0], band[-1]], [0.97 * exact[0], 1.03 * exact[0]], rtol=1e-5)

    _, percent = dashboard.curves("nrg_conductance_deviation")["AMEA"]
    np.testing.assert_allclose(percent, 100 * (amea / np.interp(temperature, smooth, exact) - 1), atol=0.1)
    for key in ("nrg_spectrum", "nrg_self_energy"):
        _, deviation = dashboard.curves(f"{key}_deviation")["AMEA"]
        assert np.abs(deviation).max() == pytest.approx(
            100 * distance_from_nrg(dashboard, key, "AMEA"), abs=0.5
        )

    summary = dashboard.page.locator("[data-summary]").text_content()
    kondo = float(re.search(r"TK: ([\d.]+\d)", summary)[1])
    assert np.interp(kondo, smooth, exact) == pytest.approx(0.5, abs=0.02)
    lowest = float(re.search(r"down to T = ([\d.]*\d)", summary)[1])
    index = int(np.argmin(np.abs(temperature - lowest)))
    assert abs(percent[index]) <= 3
    assert index == 0 or not abs(percent[index - 1]) <= 3
    for words in ("equilibrium method", "not at the slider's φ = 1.5", "smooths the phonon side bands"):
        assert words in summary


def test_it_computes_only_while_open_and_overlays_bases_and_cutoffs(open_dashboard, server):
    setting = {"U": 3.25, "g": 0.4, "phonon_cutoff": 1, "bias_points": 2, "nrg_quality": "coarse"}
    dashboard = open_dashboard(**setting).settle()
    assert "nrg U=3.25" not in server.log
    dashboard.tab("nrg")
    for overlay, labels in [
        ("bases", {"offset", "bare", "rotation"}),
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
    expect(dashboard.plot("nrg_self_energy").locator(".legend")).not_to_contain_text(name)


@pytest.mark.skipif(not SAMPLES.exists(), reason="the NRG Ljubljana sample files are not here")
@pytest.mark.parametrize(
    ("quality", "tolerance"), [("coarse", 0.1), pytest.param("standard", 0.05, marks=pytest.mark.slow)]
)
def test_nrg_ljubljanas_files_lie_on_our_curves(open_dashboard, quality, tolerance):
    dashboard = open_dashboard(tab="nrg", **EQUILIBRIUM | {"nrg_quality": quality}).settle()
    dashboard.button("Your NRG files").click()
    names = [
        "c-imG.dat",
        "c-self.dat",
        "imsigma.dat",
        "resigma.dat",
        "1/gt_GT_dens_A_d-A_d.dat",
        "1/customfdm",
    ]
    upload(dashboard, [SAMPLES / name for name in (*names, "1/param")])
    expect(dashboard.page.locator("[data-file]")).to_have_count(8)
    choose(dashboard, "unit all", "sliders")
    choose(dashboard, "coupling all", "n-1")
    for key, name in [("spectrum", names[0]), ("spectrum", names[1]), ("self_energy", names[2])]:
        assert distance_from_nrg(dashboard, f"nrg_{key}", name) < tolerance
    choose(dashboard, "nrg_part", "real")
    assert distance_from_nrg(dashboard, "nrg_self_energy", "resigma.dat") < tolerance

    points = dashboard.source("nrg_conductance", "points")
    theirs = [
        (x, y) for x, y, label in zip(*map(points.get, ("x", "y", "label")), strict=True) if "gt_" in label
    ]
    temperature, conductance = np.array([point for point in theirs if 0.02 < point[0] < 5]).T
    ours = np.interp(temperature, *dashboard.curves("nrg_conductance")["NRG"])
    np.testing.assert_allclose(conductance, ours, atol=0.01)
    scalars = re.findall(
        r"([\d.]+) at 0.05, where our NRG has ([\d.]*\d)",
        dashboard.page.locator("[data-file]").nth(6).text_content(),
    )
    assert len(scalars) == 3
    np.testing.assert_allclose(*np.array(scalars, float).T, rtol=0.01)

    dashboard.set(U=5)
    dashboard.button("Move the sliders").click()
    dashboard.wait_for(U=6, detuning=0)
