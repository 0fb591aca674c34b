"""Files of format 2 must open for ever. Never write the files in format_2/ again."""

from pathlib import Path

import h5py
import pytest

from amea import Junction
from amea.io import files, load, save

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
    assert fit.reported(fit.statistical_errors)["U"] <= fit.errors["U"] and fit.plan.vary[0] == "U"


@pytest.mark.parametrize(
    ("file", "name", "value", "error", "codes"),
    [
        ("kondo_series.h5", "kondo_temperature", 20.538030, 0.7388332, []),
        ("diamond.h5", "U", 9.9913455, 0.01438415, ["bound gamma", "undetermined gamma"]),
        ("lone_line.h5", "level", 800.12999, 0.10586978, ["undetermined omega_b", "temperature"]),
    ],
)
def test_a_fit_of_a_line_shape_opens_and_is_saved_again(tmp_path, file, name, value, error, codes):
    fit = load(FOLDER / file)
    assert (fit.parameters[name], fit.errors[name]) == pytest.approx((value, error))
    assert list(fit.findings) == codes
    save(fit, tmp_path / file)
    assert repr(load(tmp_path / file)) == repr(fit)
    with h5py.File(tmp_path / file) as saved:
        assert saved.attrs["format_version"] == 3
