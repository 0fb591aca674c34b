"""What is stepped or counted beside the bias: sweeps that were broken off, counters, and what is no gate."""

import itertools

import numpy as np
import pytest

from amea.io import measured
from tests.io.test_guessing import conductance, current, table_of

BIAS, GATES = np.linspace(-20, 20, 41), np.linspace(0.5, 1.2, 8)
GATE, SWEPT = (grid.ravel() for grid in np.meshgrid(GATES, BIAS, indexing="ij"))
ROW = np.arange(len(GATE))
KEPT = {
    "the first starts late": ROW >= 36,
    "the first ends early": (ROW < 5) | (ROW > 40),
    "the first has two points": ROW >= 39,
    "the first two and the last": ((ROW < 82) & (SWEPT < -12)) | ((ROW >= 82) & (ROW < 298)),
    "one in the middle": (ROW // 41 != 3) | (SWEPT < -10),
    "all but the first": (ROW < 41) | (np.abs(SWEPT) < 8),
}


@pytest.mark.parametrize("name", ["Vg (V)", "dac7"])
@pytest.mark.parametrize("is_snake", [False, True])
@pytest.mark.parametrize("short", KEPT)
def test_short_sweeps_do_not_cost_a_map_its_gate(short, is_snake, name):
    bias = np.where(is_snake & (ROW // 41 % 2 == 1), -SWEPT, SWEPT)
    columns = {name: GATE, "Vsd (mV)": bias, "G (nS)": GATE * conductance(bias)}
    analysis = measured.analyse(table_of({key: values[KEPT[short]] for key, values in columns.items()}))
    found = analysis.gate_map
    assert found.gate == pytest.approx(GATES) and len(analysis.spectrum.bias) == 41
    measured_cells = np.isfinite(found.signal)
    assert measured_cells.sum() == KEPT[short].sum()
    assert found.signal[measured_cells] == pytest.approx(np.outer(GATES, conductance(BIAS))[measured_cells])


@pytest.mark.parametrize("flickers", [[7], [1], [5, 12], [10, 60]])
def test_a_reading_that_flickers_within_a_sweep_makes_no_map(flickers):
    bias = np.concatenate([BIAS, BIAS[::-1]])
    kelvin = 4.2 + 0.1 * (np.searchsorted(flickers, np.arange(82), "right") % 2)
    table = table_of({"Bias (mV)": bias, "G (nS)": conductance(bias), "T (K)": kelvin})
    assert measured.guess_columns(table).cut is None


COUNTS = {
    "from 700": 700 + ROW,
    "by tens": 50 + 10 * ROW,
    "down": 9000 - ROW,
    "with lost rows": 12 + ROW + ROW // 30,
    "anew in each sweep": 100 + ROW % 41,
    "the sweeps": 700 + ROW // 41,
    "seconds": 3600 + ROW * 0.31 + 0.1 * np.sin(ROW),
    "a clock": 1.7e9 + 2 * ROW + ROW % 2,
}


@pytest.mark.parametrize("name", ["id", "k", "stamp"])
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize("counts", COUNTS)
def test_a_counter_is_neither_bias_nor_gate_nor_signal(counts, place, name):
    columns = [("dac_2", GATE), ("dac_5", SWEPT / 5), ("dmm", GATE * current(SWEPT))]
    columns.insert(place, (name, COUNTS[counts]))
    analysis = measured.analyse(table_of(dict(columns)))
    assert analysis.spectrum.label.startswith("the slope of dmm against dac_5, at dac_2 = ")
    assert analysis.steps_a_gate and analysis.gate_map.gate == pytest.approx(GATES)


@pytest.mark.parametrize("name", ["id", "n", "stamp"])
def test_a_counter_beside_one_sweep(name):
    table = table_of({name: 700 + ROW[:41], "dac_5": BIAS, "dmm": current(BIAS)})
    assert measured.analyse(table).spectrum.label == "the slope of dmm against dac_5"


@pytest.mark.parametrize("order", list(itertools.permutations(["dac_2", "dac_5", "dmm"])), ids=" ".join)
def test_a_map_without_telling_names_in_any_order_of_columns(order):
    columns = {"dac_2": GATE, "dac_5": SWEPT, "dmm": GATE * current(SWEPT)}
    found = measured.analyse(table_of({name: columns[name] for name in order})).spectrum
    assert found.label == "the slope of dmm against dac_5, at dac_2 = 0.5"


def test_a_bias_in_whole_numbers_is_no_counter():
    bias = np.arange(5.0, 46)
    for third in ({"Time (s)": bias / 10}, {"adc2": conductance(bias) / 3}):
        assert (
            measured.guess_columns(table_of({"dac": bias, "adc": conductance(bias)} | third)).bias_column == 0
        )


@pytest.mark.parametrize(
    ("name", "levels", "is_gate"),
    [
        *((name, GATES, True) for name in ("Vg (V)", "P1 (mV)", "P1", "dac7", "plunger", "dac4 (Vg)")),
        *((name, np.arange(1, 9), True) for name in ("Vg", "dac7", "P1 (mV)")),
        *((name, GATES, False) for name in ("B (T)", "field", "T (K)", "x (nm)", "position", "f (GHz)")),
        *((name, GATES, False) for name in ("B_par", "H (Oe)", "coil (A)")),
        *((name, np.arange(3, 27, 3), False) for name in ("site", "Molecule", "run_no", "id", "spectrum #")),
        ("Stelle", np.arange(1, 9), False),
    ],
)
def test_only_a_gate_is_taken_for_one(name, levels, is_gate):
    columns = {name: np.repeat(levels, 41), "Bias (mV)": SWEPT, "G (nS)": GATE * conductance(SWEPT)}
    analysis = measured.analyse(table_of(columns))
    assert (analysis.steps_a_gate, len(analysis.cuts)) == (is_gate, 8)


def test_the_gate_names_a_cut_though_a_thermometer_comes_first():
    columns = {"T (K)": 4 + GATE / 9, "Vg (V)": GATE, "Bias (mV)": SWEPT, "G (nS)": GATE * conductance(SWEPT)}
    assert measured.analyse(table_of(columns)).gate_map.gate_name == "Vg"


def test_a_stepped_temperature_replaces_the_headers():
    columns = {"T (mK)": 1e3 * GATE, "Bias (mV)": SWEPT, "G (nS)": GATE * conductance(SWEPT)}
    analysis = measured.analyse(table_of(columns, "# T = 9 K\n"))
    assert [analysis.changed(cut=cut).conditions.kelvin for cut in (0, 7)] == [0.5, 1.2]
