"""The committed data is current, small, and what the solver gives. `amea precompute` renews it."""

import numpy as np
import pytest

import amea
from amea.gallery import data, plots
from amea.gallery.figures import DEFAULT_QUALITY, NAMES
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


def test_a_panels_verdict_names_its_worst_curve():
    conductance, _ = plots.drawings(data.load("bases"))
    assert conductance.verdict.level == "failed" and "(rotation):" in conductance.verdict.text
