"""The gallery, downloads and saved files, in Chromium."""

import csv
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import amea
import amea.io
from amea.gallery import data, figures
from tests.browser.driver import QUICK
from tests.io.samples import made_up_sweep, write_made_up_figure
from tests.serving import running_server


def download(dashboard, label, named=""):
    with dashboard.page.expect_download() as started:
        dashboard.button(label).click()
    assert started.value.suggested_filename.startswith(named)
    return Path(started.value.path())


def upload(dashboard, key, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    dashboard.page.locator(f"[data-upload='{key}']").set_input_files(file)


def shown_plot(dashboard, title):
    """The key of the gallery's plot with this title."""
    heading = dashboard.page.get_by_text(title.replace("_", ""), exact=True)
    return dashboard.page.locator("[data-plot^='gallery']:visible", has=heading).get_attribute("data-plot")


def test_the_gallery_draws_each_figure_refuses_stale_data_and_sets_the_sliders(open_dashboard, tmp_path):
    written = {name: write_made_up_figure(name, tmp_path) for name in figures.NAMES[1:]}
    data.path_of("asymmetry", tmp_path).write_bytes(data.path_of("bases", tmp_path).read_bytes())
    with running_server("--workers", "1", env={"AMEA_GALLERY_DIR": tmp_path}) as server:
        dashboard = open_dashboard(url=server.url, tab="gallery", figure="asymmetry")
        expect(dashboard.page.get_by_text("its data is stale")).to_be_visible()
        expect(dashboard.page.locator("[data-plot]:visible")).to_have_count(0)

        dashboard.panel("files")
        expect(dashboard.page.get_by_text("nothing to download")).to_be_visible()
        dashboard.panel("files")

        write_made_up_figure("asymmetry", tmp_path)
        for name, found in written.items():
            figure, series = found.figure, found.figure.panels[0].series[0]
            dashboard.button(figure.title).click()
            dashboard.wait_for(figure=name)
            expect(dashboard.page.locator(".caption")).to_contain_text(figure.caption[:25])
            key = shown_plot(dashboard, figure.panels[0].title)
            expect(dashboard.plot(key).locator(".quality")).to_contain_text(series.method.quality)
            expect(dashboard.page.locator("[data-plot]:visible")).to_have_count(len(figure.panels))
            x, y = dashboard.curves(key)[series.label.replace("_", "")]
            assert x.tolist() == pytest.approx(series.values)
            assert y[0] == pytest.approx(found.along(series)[0].conductance / series.junction.coupling_factor)

        dashboard.button("Asymmetry").click()
        dashboard.button("Load into the sliders").click()
        dashboard.wait_for(tab="overview", asymmetry=19, gamma=0.64, bias_split=1, quality="adaptive")
        # Leave a quiet page: Tornado logs a traceback for an update that meets a closed socket.
        dashboard.button("Stop").click()
        expect(dashboard.button("Resume")).to_be_visible()
        dashboard.page.goto("about:blank")
        assert "Traceback" not in server.log


def test_downloads_hold_what_the_page_shows_and_open_again(open_dashboard, tmp_path, monkeypatch):
    dashboard = open_dashboard(U=5, **QUICK).settle()
    shown = dashboard.curves("conductance")["out of equilibrium"]
    dashboard.panel("files")

    saved = download(dashboard, "HDF5", "bias-sweep_U=5_g=1.1_")
    sweep = amea.io.load(saved)
    assert sweep.junction.U == 5
    assert np.allclose([sweep.axes["bias"], sweep.conductance], shown, rtol=1e-6)
    amea.io.save(sweep, tmp_path / "same.csv")
    assert download(dashboard, "CSV").read_bytes() == (tmp_path / "same.csv").read_bytes()

    lines = download(dashboard, "CSV of the curves").read_text("utf-8").splitlines()
    assert len({row["plot"] for row in csv.DictReader(line for line in lines if line[0] != "#")}) == 5
    assert download(dashboard, "SVG").read_bytes().count(b'id="axes_') == 5
    dashboard.page.locator(".files-plot select").select_option("Differential conductance")
    assert download(dashboard, "PDF", "differential-conductance_U=5").read_bytes().startswith(b"%PDF")
    png = download(dashboard, "PNG").read_bytes()
    assert (png[1:4], int.from_bytes(png[16:20])) == (b"PNG", 3.4 * 300)

    script = download(dashboard, "Python file").read_text("utf-8")
    expect(dashboard.page.locator("pre")).to_have_text(script)
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    assert amea.io.load("sweep.h5").conductance == pytest.approx(sweep.conductance, rel=2e-3)
    assert (tmp_path / "comparison.pdf").read_bytes().startswith(b"%PDF")

    dashboard.set(U=4)
    upload(dashboard, "saved", "monday.h5", saved.read_bytes())
    expect(dashboard.page.locator(".caption")).to_contain_text("monday.h5")
    key = shown_plot(dashboard, "Differential conductance")
    assert np.allclose(dashboard.curves(key)["out of equilibrium"], shown, rtol=1e-6)

    upload(dashboard, "saved", "cut.h5", saved.read_bytes()[:5000])
    expect(dashboard.page.get_by_text("cut.h5: not an HDF5 file, or a damaged one")).to_be_visible()
    expect(dashboard.page.locator(".caption")).to_contain_text("monday.h5")

    amea.io.save(
        made_up_sweep(bias=np.linspace(0, 2, 9) ** 2, detuning=np.linspace(0, 1, 9)), tmp_path / "other.h5"
    )
    upload(dashboard, "saved", "other.h5", (tmp_path / "other.h5").read_bytes())
    expect(dashboard.page.locator("[data-plot]:visible")).to_have_count(2)
    cells = dashboard.source(shown_plot(dashboard, "Differential conductance"), "cells")
    assert (len(cells["value"]), cells["value"][0]) == (81, pytest.approx(1 / 3))
    dashboard.panel("files")
    dashboard.button("Load into the sliders").click()
    dashboard.wait_for(U=6, bias_max=4, tab="overview")


# The upload loads its script after the widgets above it are built. This holds it up, as a busy machine may.
HOLD_UP = """() => {
  const views = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const initialize = views.lazy_initialize
  const gate = new Promise((open) => (window.goOn = open))
  views.lazy_initialize = async function () {
    if (this.model.class_name === "Upload") await (window.heldUp = gate)
    return initialize.call(this)
  }
}"""


def test_a_widget_takes_a_change_that_arrives_before_it_is_drawn(open_dashboard):
    dashboard = open_dashboard(**QUICK).settle()
    page = dashboard.page
    page.evaluate(HOLD_UP)
    dashboard.panel("files")
    page.wait_for_function("'heldUp' in window")
    dashboard.tab("transport")
    page.evaluate("window.goOn()")
    expect(page.get_by_label("Which")).to_contain_text("Current")


@pytest.mark.slow
def test_an_adaptive_view_in_a_field_is_downloaded_and_reproduced(open_dashboard, tmp_path, monkeypatch):
    warm = {"field": 0.3, "temperature": 0.3}  # so that every first look has a bar
    dashboard = open_dashboard(quality="adaptive", tolerance=1, bias_points=2, bias_max=0.5, **warm)
    dashboard.panel("files")
    dashboard.settle()
    expect(dashboard.page.get_by_text("not solved yet")).to_have_count(0)
    sweep = amea.io.load(download(dashboard, "HDF5"))
    assert np.allclose(sweep.conductance, dashboard.curves("conductance")["out of equilibrium"][1], rtol=1e-6)
    assert (sweep.conductance_error > 0).all()
    assert (sweep.magnetisation > 0).all()
    monkeypatch.chdir(tmp_path)
    exec(download(dashboard, "Python file").read_text("utf-8"), {})
    again = amea.io.load("sweep.h5")
    assert again.axes["bias"].tolist() == sweep.axes["bias"].tolist()
    assert again.conductance == pytest.approx(sweep.conductance, rel=2e-3)
    assert amea.io.load("result.h5").spin_self_energy.shape[0] == 2

    upload(dashboard, "saved", "fit.h5", (Path(__file__).parents[1] / "io/format_2/fit.h5").read_bytes())
    dashboard.wait_for(tab="fit")
    assert amea.io.load(download(dashboard, "HDF5")).parameters["U"] == pytest.approx(39.9768)
