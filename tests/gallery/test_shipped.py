"""The committed data is current, small, and what the solver gives. `amea precompute` renews it."""

import numpy as np
import pytest

import amea
from amea import trust
from amea.curves.bias_curve import missing_solves
from amea.gallery import data, plots, shipped_result
from amea.gallery.figures import DEFAULT_QUALITY, NAMES
from amea.gallery.starts import OPENING, STARTS
from tests.cases import nrg_table


def test_every_figure_is_current_and_all_fit_in_15_megabytes():
    assert {data.load(name).quality for name in NAMES} == {DEFAULT_QUALITY}
    assert sum(path.stat().st_size for path in data.folder().iterdir()) < 15e6


@pytest.mark.parametrize(("name", "series", "value"), [("opening", 1, 1.5), ("equilibrium-cutoff", -1, 0.5)])
def test_a_shipped_point_is_what_the_solver_gives(name, series, value):
    found = data.load(name)
    curve = found.figure.panels[0].series[series]
    shipped = found.along(curve)[curve.values.index(value)]
    fresh = amea.solve(shipped.junction, shipped.method, warn=False)
    assert shipped.current == pytest.approx(fresh.current, rel=5e-4, abs=1e-12)
    # Where the iterations stop depends on the processor, and dI/dV's difference quotient magnifies that.
    assert shipped.conductance == pytest.approx(
        fresh.conductance, rel=1e-2 if shipped.junction.bias else 2e-3
    )
    spectrum = np.interp(shipped.omega, fresh.omega, fresh.spectral_function)
    assert shipped.spectral_function == pytest.approx(spectrum, abs=1e-2 * spectrum.max())


def test_the_shipped_nrg_curve_agrees_with_nrg_ljubljana():
    curve, table = data.load("bases").nrg.curve, nrg_table("equilibrium")
    shared = table[np.isin(table["T"], curve.temperature)]
    assert len(shared) >= 5
    assert np.interp(shared["T"], curve.temperature, curve.conductance) == pytest.approx(
        shared["G"], rel=0.01
    )


def test_a_shipped_adaptive_point_is_what_the_solver_gives():
    found = data.load("phonon-frequency")
    shipped = found.along(found.figure.featured)[found.figure.featured.values.index(1.75)]
    fresh = amea.solve(shipped.junction, shipped.method)
    assert (fresh.conductance, fresh.current) == pytest.approx(
        (shipped.conductance, shipped.current), rel=5e-3
    )


@pytest.mark.parametrize("start", [OPENING, *STARTS], ids=lambda start: start.name)
def test_a_starting_point_needs_no_solve_and_has_no_warning(start):
    assert missing_solves(start.junction, start.method, start.biases, shipped_result) == []
    results = [data.load("opening").results[task] for task in start.tasks(data.load("opening").results.get)]
    assert trust.summarise(results) == ()


def test_the_starting_points_show_what_they_are_named_for():
    def conductance(name, *biases):
        (start,) = (start for start in STARTS if start.name == name)
        results = data.load("opening").results
        curve = {task.junction.bias: results[task].conductance for task in start.tasks(results.get)}
        return [curve[bias] for bias in biases]

    peak, below, above = conductance("kondo", 0, 1, 1.75)
    assert peak > 2 * below and above > 1.15 * below
    valley, charging = conductance("coulomb", 0, 6)
    assert charging > 5 * valley
    zero_phonon, between, side_band = conductance("franck-condon", 0, 1, 5)
    assert between < zero_phonon < side_band < 0.1
    pairs, dip, breaking = conductance("attractive", 0, 0.75, 1.75)
    assert dip < 0.8 * min(pairs, breaking)


@pytest.mark.parametrize("name", ["phonon-frequency", "asymmetry"])
def test_the_figures_on_the_physics_have_error_bands_and_no_doubtful_point(name):
    (drawing,) = plots.drawings(data.load(name))
    assert drawing.verdict.level == "good" and not drawing.level_labels
    assert all(len(band.x) >= 35 for band in drawing.areas) and len(drawing.areas) >= 3
    assert len({(mark.label, mark.colour) for mark in drawing.marks}) == len(drawing.marks)


def test_a_failure_that_is_the_figures_point_says_so_and_names_its_curve():
    found = data.load("bases")
    conductance, _ = plots.drawings(found)
    assert "(rotation, on purpose):" in conductance.verdict.text and "rotated" in found.figure.failures
    assert [curve.label for curve in conductance.curves if "failed" in curve.levels] == ["rotation"]
