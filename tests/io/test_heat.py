"""The temperature difference, the heat currents and the thermopower in files, datasets and plots."""

import dataclasses
import io

import h5py
import numpy as np
import pytest

from amea import InputError, Junction, Method, Sweep
from amea.io import files, script
from tests.curves.toy import toy_result
from tests.io.samples import assert_same_result, made_up_nrg, made_up_sweep
from tests.io.test_later_fields import reopened, rows_of

METHOD = Method.preset("adaptive", spectra=False)
JUNCTION = Junction(temperature=0.5, detuning=1)


def sweep_over(name, values):
    results = tuple(toy_result(JUNCTION.replace(**{name: value}), METHOD) for value in values)
    return Sweep(JUNCTION, METHOD, {name: np.array(values)}, results)


WARMED = sweep_over("temperature_difference", [0.0, 0.25, 0.5])
GATED = sweep_over("detuning", [-1.0, 0.0, 1.0])


def entries(content):
    names = []
    with h5py.File(io.BytesIO(files.to_bytes(content, ".h5"))) as file:
        file.visit(lambda path: names.append(path.rpartition("/")[2]))
    return names


def test_the_heat_comes_back_from_a_file_and_so_does_a_missing_thermopower():
    loaded = reopened(WARMED)
    assert [result.thermopower for result in loaded.results] == [-np.tanh(1), None, None]
    for result, again in zip(WARMED.results, loaded.results, strict=True):
        assert_same_result(again, result)
        assert_same_result(reopened(result), result)


def test_a_file_names_the_temperature_difference_only_if_there_is_one():
    """An older amea refuses a parameter that it does not know."""
    for content in (GATED, GATED.results[0], made_up_nrg(Junction(field=1))):
        assert "temperature_difference" not in entries(content)
    assert "temperature_difference" in entries(WARMED.results[1])


def test_a_table_has_the_heat_behind_its_other_columns():
    rows = rows_of(WARMED)
    assert [row["heat_current_right"] for row in rows] == ["0.0", "0.25", "0.5"]
    assert [row["thermopower"] for row in rows] == [str(-np.tanh(1)), "", ""]
    header = list(rows[0])
    assert header.index("heat_current_left") == header.index("phonon_number_error") + 1
    assert b"# junction.temperature_difference: 0.25\n" in files.to_bytes(WARMED.results[1], ".csv")


def test_a_figure_shows_the_heat_under_a_temperature_difference_and_the_thermopower_at_rest():
    assert [plot.judged for plot in files.usual_plots(WARMED)] == ["G", "I", "J_L", "J_R"]
    assert [plot.judged for plot in files.usual_plots(GATED)] == ["G", "⟨n⟩", "S"]


def test_a_dataset_and_a_plot_leave_gaps_where_there_is_no_thermopower():
    np.testing.assert_equal(WARMED.to_xarray().thermopower.values, [-np.tanh(1), np.nan, np.nan])
    shown = WARMED.plot("thermopower", energy_unit=1).traverse(specs=["Curve"], fn=lambda curve: curve)[0]
    assert [axis.pprint_label for axis in shown.dimensions()[:2]] == ["ΔT (K)", "S (µV/K)"]
    with pytest.raises(InputError, match="no point has it; the adaptive quality"):
        made_up_sweep(bias=[0.0, 1.0]).plot("thermopower")


def test_a_wide_bar_makes_the_thermopower_doubtful_and_nothing_else():
    rough = dataclasses.replace(GATED.results[2], thermopower_error=0.2)
    sweep = dataclasses.replace(GATED, results=(*GATED.results[:2], rough))
    assert [row["thermopower_doubtful"] + row["doubtful"] for row in rows_of(sweep)] == ["00", "0", "10"]
    assert "thermopower uncertain: by up to 26%" in files.usual_plots(sweep)[-1].verdict.text
    assert not rough.warnings


def test_a_script_takes_points_whose_temperatures_are_too_low_for_each_other():
    lines = script.Script(Junction())
    lines.add_points([(Junction(), METHOD), (WARMED.results[2].junction, METHOD)])
    assert "temperature_difference=0.5" in lines.text()
