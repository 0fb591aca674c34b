"""A download holds what the page showed, in the page's units."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import amea.io
from amea import InputError
from amea.io import files
from amea.plots import figure_files
from amea.plots.views import views_of
from dashboards.panels import exports
from dashboards.tabs.gallery.exhibit import OpenedFile, exhibit_of
from tests.curves.toy import toy_result
from tests.io.samples import made_up_sweep
from tests.page import test_files
from tests.page.whole import SETTING, open_page


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shown(session):
    return session.view.export().in_unit(session.state.energy_unit)


def reopened(export, **without):
    saved = files.open_upload(exports.download(export, "h5", ()), "a.h5")
    return exhibit_of(replace(saved, **without), "a.h5")


def rows_of(export):
    lines = exports.download(export, "csv", ()).decode().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@pytest.mark.parametrize("overlay", ["method", "cutoffs"])
def test_the_nrg_tabs_files_hold_nrg(monkeypatch, tmp_path, overlay):
    export = shown(open_page(monkeypatch, tab="nrg", energy_unit=50, options={"nrg_overlay": overlay}))
    rows = rows_of(export)
    assert rows == rows_of(reopened(export).export)
    assert {row["kondo_temperature"] for row in rows} == {"0.136"}
    row = next(row for row in rows if row["temperature"] == "0.5")
    names = ("nrg_conductance", "temperature_K", "kondo_temperature_K", "kondo_temperature_estimate")
    assert [float(row[name]) for name in names] == pytest.approx([0.2, 290.113, 78.9107, 0], rel=1e-5)
    (tmp_path / "a.h5").write_bytes(exports.download(export, "h5", ()))
    reference = amea.io.load("a.h5").nrg
    assert np.array_equal(reference.self_energy, export.nrg.self_energy)
    assert reference.warnings == ["too few states at T = 290.1 K"]


def test_a_table_repeats_its_columns_in_laboratory_units(monkeypatch):
    export = open_page(monkeypatch).view.export()
    plain, row = rows_of(export)[-1], rows_of(export.in_unit(50))[-1]
    assert plain.items() <= row.items() and list(row)[:3] == ["bias_mV", "current_nA", "conductance"]
    assert [float(row[name]) for name in ("bias_mV", "current_nA")] == pytest.approx([100, 774.809], rel=1e-5)
    assert {"current_error_nA", "heat_current_left_pW"} <= row.keys()


def drawn_by_script(export, monkeypatch):
    drawings = []
    monkeypatch.setattr(test_files, "made_up_result", toy_result)
    test_files.requested_by(exports.python_lines(export), monkeypatch, drawings)
    return drawings


@pytest.mark.parametrize(
    ("tab", "options"),
    [
        ("overview", {"conductance_unit": "largest"}),
        ("transport", {"transport_quantity": "heat_current_right"}),
        ("transport", {"transport_quantity": "thermopower"}),
        ("nrg", {"nrg_quantity": "thermopower", "nrg_part": "real"}),
        ("map", {"map_quantity": "current"}),
        ("map", {"map_quantity": "thermopower"}),
    ],
)
def test_a_script_draws_the_plots_of_the_page(monkeypatch, tab, options):
    pins = (SETTING.changed(U=4),)
    export = shown(open_page(monkeypatch, tab=tab, options=options, energy_unit=50, pins=pins))
    drawn = drawn_by_script(export, monkeypatch)
    own = [drawing for drawing in export.drawings if views_of([drawing])]
    assert [(d.x_label, d.y_label, d.x_log) for d in drawn] == [(d.x_label, d.y_label, d.x_log) for d in own]
    if tab == "map":
        np.testing.assert_allclose(drawn[0].image.values, own[0].image.values, atol=1e-12)
    elif tab != "nrg":
        assert len(drawn[0].curves) == 2


def test_a_map_that_was_saved_unfinished_is_still_drawn_as_a_map(monkeypatch):
    export = shown(open_page(monkeypatch, tab="map", options={"map_quantity": "heating"}))
    partial = reopened(replace(export, results=export.results[:-2])).export
    assert drawn_by_script(partial, monkeypatch)[0].image.quantity.name == "heating"


@pytest.mark.parametrize("plots", [["current"], [("currant", "bias")], [("current", "gamma")], [3]])
def test_a_plot_that_is_unknown_or_missing_is_refused(plots):
    with pytest.raises(InputError, match=r"cannot plot|none of these"):
        amea.io.show({"a": made_up_sweep(bias=[0, 1])}, plots=plots)


def test_no_legend_lies_on_a_plot(monkeypatch):
    figure = Figure(layout="constrained")
    with figure_files._styled():
        figure_files._fill(figure, shown(open_page(monkeypatch)).drawings)
        figure.draw_without_rendering()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert legends and not any(box.overlaps(axes.bbox) for box in legends for axes in figure.axes)


@pytest.mark.parametrize("without", [{}, {"bias_range": None}], ids=["new", "older"])
@pytest.mark.parametrize("unit", [None, 50])
def test_a_file_goes_to_the_sliders_in_its_own_unit_and_range(monkeypatch, unit, without):
    pin = SETTING.changed(bias_min=-4, bias_max=9)
    exhibit = reopened(shown(open_page(monkeypatch, energy_unit=10, pins=(pin,))), **without)
    session = open_page(monkeypatch, SETTING.changed(U=1), energy_unit=unit, pins=(SETTING,))
    session.shared(OpenedFile).show(("a.h5", exhibit))
    session.view._act("load", "")
    state = session.state
    assert (state.energy_unit, state.tab) == (10, "overview")
    assert state.setting == (replace(SETTING, bias_points=state.setting.bias_points) if without else SETTING)
    assert (25 if unit else 5) == state.pins[0].junction.U
