"""Error bars, the field, results without spectra and fits in files, and which format they are written in."""

import csv
import dataclasses
import io

import h5py
import numpy as np
import pytest

from amea import InputError, Junction, Method, Sweep
from amea.io import csv_files, files, hdf5_files, hdf5_tree, load, read_table, save
from amea.model.parameters import LATER_DEFAULTS
from amea.plots.quantities import NUMBERS
from amea.results import SCALARS
from amea.trust import Finding
from tests.io.samples import assert_same_result, made_up_nrg, made_up_result, made_up_sweep
from tests.measurement import toy

ADAPTIVE = Method.preset("adaptive")
IN_A_FIELD = made_up_result(Junction(field=0.5, phonon_damping=0.1), ADAPTIVE)
RESULTS = {
    "live": made_up_result(),
    "adaptive": made_up_result(Junction(bias=1), ADAPTIVE),
    "field": IN_A_FIELD,
    "no spectra": made_up_result(method=ADAPTIVE.replace(spectra=False)),
    "field, no spectra": made_up_result(Junction(field=-1), ADAPTIVE.replace(spectra=False)),
    "polaron": made_up_result(method=Method(phonon_basis="polaron", rows=700)),
}
MIXED = Sweep(Junction(), ADAPTIVE, {"point": np.arange(len(RESULTS))}, tuple(RESULTS.values()))


def reopened(content):
    return hdf5_files.from_tree(hdf5_tree.read(io.BytesIO(files.to_bytes(content, ".h5")), 10**8)).content


def rows_of(content):
    lines = files.to_bytes(content, ".csv").decode().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_comes_back_whole_and_has_a_table(name):
    result = RESULTS[name]
    assert_same_result(reopened(result), result)
    assert len(rows_of(result)) == max(len(result.omega), 1)


@pytest.mark.parametrize(
    "sweep",
    [
        MIXED,
        made_up_sweep(tolerance=[None, 0.02], spectra=[True, False]),
        made_up_sweep(phonon_cutoff=[2, "auto"], field=[0.0, 1.0]),
        made_up_sweep(bath_sites=[4, 6]),
    ],
)
def test_a_sweep_that_mixes_them_comes_back_whole(sweep):
    loaded = reopened(sweep)
    assert loaded.method == sweep.method
    assert [values.tolist() for values in loaded.axes.values()] == [v.tolist() for v in sweep.axes.values()]
    for pair in zip(loaded.results, sweep.results, strict=True):
        assert_same_result(*pair)
    name, values = next(iter(sweep.axes.items()))
    assert rows_of(sweep)[-1][name] == str(values[-1])


def test_a_table_has_the_errors_where_there_are_any_and_each_spin_in_a_field():
    assert [row["conductance_error"] for row in rows_of(MIXED)] == ["", *["0.002"] * 4, ""]
    assert float(rows_of(MIXED)[2]["magnetisation"]) == IN_A_FIELD.magnetisation
    plain = rows_of(made_up_sweep(bias=[0.0, 1.0]))[0]
    assert "conductance_error" not in plain
    assert np.isfinite([float(cell) for cell in plain.values()]).all()
    text = files.to_bytes(IN_A_FIELD, ".csv")
    assert b"# junction.field: 0.5\n" in text
    assert b"# current_error: 0.001\n" in text
    down = [float(row["im_self_energy_down"]) for row in rows_of(IN_A_FIELD)]
    assert down == IN_A_FIELD.spin_self_energy[1].imag.tolist()


@pytest.mark.parametrize(
    ("content", "version"),
    [
        *((result, 1 if name == "live" else 2) for name, result in RESULTS.items()),
        (made_up_sweep(bias=[0.0, 1.0]), 1),
        (made_up_sweep(phonon_damping=[0.0, 0.1]), 2),
        (dataclasses.replace(MIXED, method=Method()), 2),
        (made_up_nrg(), 1),
        (made_up_nrg(Junction(field=1)), 2),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_format_1_is_written_only_for_what_it_can_hold(content, version):
    with h5py.File(io.BytesIO(files.to_bytes(content, ".h5"))) as file:
        names = []
        file.visit(lambda path: names.append(path.rpartition("/")[2]))
        assert file.attrs["format_version"] == version
    assert ("field" in names) == (version == 2)
    assert version == 2 or not {*LATER_DEFAULTS} - {"rows"} & {*names}  # the diagnostics have rows too


def test_a_field_without_its_spins_is_refused(tmp_path):
    save(IN_A_FIELD, tmp_path / "field.h5")
    with h5py.File(tmp_path / "field.h5", "r+") as file:
        assert np.array_equal(file["spin_spectral_functions"], IN_A_FIELD.spin_spectral_functions)
        del file["spin_self_energy"]
    with pytest.raises(InputError, match="lacks the entry 'spin_self_energy'"):
        load(tmp_path / "field.h5")


def test_a_fit_is_saved_in_every_form(tmp_path, monkeypatch):
    monkeypatch.setattr("amea.measurement.solved.rounds.model_for", toy.Toy)
    fit = toy.fit(toy.data(), bounds={"U": (1, None)}, bias_range=(-40, None))
    for name in ("fit.h5", "fit.csv", "fit.svg"):
        save(fit, tmp_path / name)
    opened = files.open_upload((tmp_path / "fit.h5").read_bytes(), "fit.h5").content
    np.testing.assert_equal(opened.to_record(), fit.to_record())
    assert np.array_equal(read_table(tmp_path / "fit.csv").curve(0, 2), [fit.data.bias, fit.curve])
    assert b'id="axes_2"' in (tmp_path / "fit.svg").read_bytes()


def test_the_table_doubts_the_points_that_the_plot_of_each_quantity_draws_hollow(monkeypatch):
    subjects = {1: ("phonons",), 2: ("conductance",), 3: ("spectrum", "conductance")}
    finding = {bias: [Finding("made up", "doubtful", "made up", curves)] for bias, curves in subjects.items()}
    monkeypatch.setattr("amea.trust._doubts", lambda result: finding.get(result.junction.bias, []))
    sweep = made_up_sweep(bias=[0.0, 1.0, 2.0, 3.0])
    rows, drawings = rows_of(sweep), files.usual_plots(sweep)
    for name in SCALARS:
        hollow = [NUMBERS[name].level(result) != "good" for result in sweep.results]
        assert [row[f"{name}_doubtful"] == "1" for row in rows] == hollow
    (drawn,) = next(drawing for drawing in drawings if "dI/dV" in drawing.y_label).curves
    assert [row["doubtful"] == "1" for row in rows] == [level != "good" for level in drawn.levels]
    assert [row["doubtful"] + row["phonon_number_doubtful"] for row in rows] == ["00", "01", "10", "10"]
    lines = csv_files.curves_table(drawings, {}).decode().splitlines()
    points = list(csv.DictReader(line for line in lines if line[0] != "#"))
    assert [point["verdict"] for point in points if point["judged"] == "dI/dV"] == list(drawn.levels)
