"""Files of format 2 must open for ever. Never write the files in format_2/ again."""

from pathlib import Path

import pytest

from amea import Junction
from amea.io import files, load

FOLDER = Path(__file__).parent / "format_2"


def test_a_view_with_a_field_error_bars_and_a_point_without_spectra():
    saved = files.open_upload((FOLDER / "view.h5").read_bytes(), "view.h5")
    whole, bare, plain = saved.content.results
    assert (whole.junction, whole.method.tolerance) == (Junction(field=0.4, phonon_damping=0.05, bias=1), 1)
    assert (whole.conductance_error, whole.magnetisation) == pytest.approx((0.001112834, 0.4618185))
    assert whole.spin_spectral_functions[0, 100] == pytest.approx(0.007336599)
    assert (bare.has_spectra, plain.conductance_error, plain.spin_self_energy) == (False, None, None)
    assert saved.drawings[0].curves[0].y == pytest.approx([0.1112834, 0.1284448, 0.1000352])


def test_a_fit():
    fit = load(FOLDER / "fit.h5")
    assert (fit.parameters["U"], fit.errors["U"]) == pytest.approx((39.9768, 0.04048609))
