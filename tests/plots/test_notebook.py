"""Results in a notebook: HoloViews objects, a short repr, a table, and labelled data."""

import subprocess
import sys
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

from amea import InputError, Junction, Method, Sweep
from amea.plots import quantities, summary
from tests.io.samples import made_up_nrg, made_up_result, made_up_sweep

ADAPTIVE = Method.preset("adaptive", tolerance=0.2)
RESULT = made_up_result(Junction(bias=1.5))
FREE = Junction(U=0, g=0)  # the made-up numbers raise no doubt about it
BIASES = np.array([0.0, 1.0, 2.0, 3.0])
POINTS = [made_up_result(FREE.replace(bias=bias), ADAPTIVE, converged=bias != 2) for bias in BIASES]
CURVE = Sweep(FREE, ADAPTIVE, {"bias": BIASES}, tuple(replace(point, current_error=0.0) for point in POINTS))
UNEVEN = made_up_sweep(bias=[4.0, 0.0, 0.5, 1.0], detuning=[0.0, 0.1, 1.0])


def only(plot, kind):
    (found,) = plot.traverse(specs=[kind])
    return found


def test_a_results_plot_has_labelled_dimensions_and_its_numbers():
    curve = RESULT.plot("im_self_energy")
    assert [dimension.label for dimension in curve.dimensions()] == ["ω", "Im Σᴿ"]
    assert curve["im_self_energy"] == pytest.approx((9 / (curve["omega"] + 3j)).imag)
    real = RESULT.plot(energy_unit=2)
    assert [dimension.unit for dimension in real.dimensions()] == ["meV", "1/meV"]
    assert real["spectral_function"] == pytest.approx(RESULT.spectral_function / 2)


def test_every_plot_composes_and_renders():
    reference, in_field = made_up_nrg(), made_up_result(Junction(field=0.5), ADAPTIVE)
    plots = [RESULT.plot(name) for name in summary.OF_A_RESULT]
    plots += [in_field.plot() * reference.plot(), reference.plot("conductance"), UNEVEN.plot()]
    plots += [CURVE.plot("current") * CURVE.plot("current", label="again"), UNEVEN.plot(lines=True)]
    plots += [made_up_sweep(phonon_basis=["bare", "offset"]).plot(), made_up_result(converged=False).plot()]
    layout = sum(plots[1:], plots[0])
    assert len(layout) == len(plots)
    assert len(hv.render(layout).children) == len(plots)


def test_overlaid_results_differ_in_colour():
    lines = hv.render(RESULT.plot(label="a") * RESULT.plot(label="b")).renderers
    assert len({line.glyph.line_color for line in lines}) == 2


def test_a_sweep_has_its_error_band_and_no_value_where_it_failed():
    plot = CURVE.plot()
    spread, curve = only(plot, hv.Spread), only(plot, hv.Curve)
    assert (curve.vdims[0].label, curve.vdims[0].unit) == ("dI/dV", "2e²/h")
    np.testing.assert_allclose(curve["conductance"], [1 / 3, 1 / 4, np.nan, 1 / 12])
    assert spread["conductance_error"].tolist() == [0.002] * 4
    assert only(plot, hv.Scatter).label == "failed"


def test_two_parameters_give_a_map_however_uneven():
    mesh = only(UNEVEN.plot(), hv.QuadMesh)
    bias, detuning, value = (mesh.dimension_values(name) for name in ("bias", "detuning", "conductance"))
    assert len(value) == 12
    assert value == pytest.approx(1 / (3 + bias**2 + detuning**2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: RESULT.plot("current"), "cannot plot 'current'; choose one of spectral_function"),
        (lambda: CURVE.plot("spectral_function"), "choose one of conductance"),
        (lambda: CURVE.plot(energy_unit=-1), "energy_unit must be"),
        (lambda: made_up_result(method=ADAPTIVE.replace(spectra=False)).plot(), "spectra=True"),
        (lambda: made_up_nrg(temperatures=()).plot("conductance"), "some temperatures"),
    ],
)
def test_what_cannot_be_plotted_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_results_print_as_a_few_lines_with_errors_and_without_failed_numbers():
    long = made_up_sweep(bias=np.linspace(0, 6, 25), detuning=[0.0, 1.0])
    for content in (RESULT, CURVE, long, made_up_nrg()):
        assert len(repr(content).splitlines()) <= 10 and len(repr(content)) < 1000
        assert content._repr_html_().count("<tr>") <= 14
    assert "0.25 ± 0.002" in repr(CURVE.results[1]) and "0.25 ± 0.002" in CURVE._repr_html_()
    failed = repr(CURVE.results[2])
    assert "0.14" not in failed and "warning: not converged" in failed
    assert "0.08333 to 0.3333, errors up to 0.002, 1 failed" in repr(CURVE)


def test_text_in_a_table_stays_text():
    hostile = replace(made_up_sweep(bias=[0.0]), axes={"<i>": np.array(["<script>"])})
    assert "<script>" not in hostile._repr_html_() and "<i>" not in hostile._repr_html_()


def test_xarray_has_the_axes_units_errors_and_doubts():
    data = UNEVEN.to_xarray()
    assert data.conductance.sel(bias=4, detuning=1).item() == pytest.approx(1 / 20)
    assert data.current.attrs == {"long_name": "I", "units": quantities.CURRENT.unit.name}
    assert data.attrs["U"] == 6 and "bias" not in data.attrs and "conductance_error" not in data
    curve = CURVE.to_xarray()
    assert curve.conductance_error.values.tolist() == [0.002] * 4
    assert np.isnan(curve.conductance[2]) and curve.conductance_doubtful.values.tolist() == [0, 0, 1, 0]


def test_neither_a_worker_nor_the_page_loads_holoviews_unasked():
    code = "import sys, amea.jobs.worker_main, amea.jobs.nrg_task, amea.io, dashboards.page\n"
    code += "print({'holoviews', 'xarray', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_extension_is_loaded_once_also_by_a_holoviews_without_its_private_flag(monkeypatch):
    from amea.plots import notebook

    calls = []
    monkeypatch.setattr(notebook.hv, "extension", lambda backend, logo: calls.append(backend))
    notebook._load_extension.cache_clear()
    notebook._load_extension(), notebook._load_extension()
    notebook._load_extension.cache_clear()
    assert calls == ["bokeh"]
