"""Seeded spectra with a known dI/dV, under the names, orders and faults that instruments produce."""

import numpy as np
import pytest

from amea import InputError
from amea.io import measured, read_table


def current(bias):
    return bias + 6 * np.arctan((bias - 1) / 3)


def conductance(bias):
    return 1 + 2 / (1 + ((bias - 1) / 3) ** 2)


def curvature(bias):
    return -4 * (bias - 1) / 9 / (1 + ((bias - 1) / 3) ** 2) ** 2


def table_of(columns, header=""):
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    lines = ["\t".join(columns), *("\t".join(f"{value:.9e}" for value in row) for row in rows)]
    return read_table((header + "\n".join(lines)).encode())


def reading(columns, header="", **changes):
    table = table_of(columns, header)
    choice = measured.guess_columns(table)
    choice = measured.changed(table, choice, **changes) if changes else choice
    return table.columns[choice.signal_column].label, choice, measured.spectrum(table, choice)


BIAS = np.linspace(-20, 20, 201)
LOCK_INS = [
    "LI Demod 1 X (A)",
    "LI Demod 2 X (A)",
    "Input 2 (V)",
    "ADC1",
    "Lockin Y (V)",
    "X (V)",
    "Aux1 (A)",
]
CURRENTS = ["Current (A)", "Input 6 (A)", "I (nA)", "ADC0 (V)", "Keithley"]


def test_the_first_harmonic_is_found_under_any_name_and_in_any_place():
    random = np.random.default_rng(3)
    for _ in range(120):
        bias = np.linspace(-20, 20, random.integers(50, 300))

        def noisy(values, share, bias=bias):
            return (values + share * random.normal(size=len(bias))) * 10.0 ** random.integers(-12, 3)

        right, second, idle = map(str, random.choice(LOCK_INS, 3, replace=False))
        columns = {
            "Bias (mV)": bias,
            str(random.choice(CURRENTS)): noisy(current(bias), 0.05),
            right: noisy(conductance(bias), 0.05) * random.choice([-1, 1]),
            second: noisy(curvature(bias), 0.02),
            idle: noisy(0, 1),
            "Time (s)": np.arange(len(bias)) / 10,
            "row": np.arange(len(bias)),
            "T (K)": 4.2 + 0.1 * random.integers(2, size=len(bias)),
        }
        label, choice, found = reading(
            {str(name): columns[name] for name in random.permutation(list(columns))}
        )
        assert (label, choice.differentiate, choice.cut) == (right, False, None), list(columns)
        assert found.bias == pytest.approx(bias)


def test_a_lock_in_that_was_off_gives_way_to_the_current_whatever_its_status():
    noise = np.random.default_rng(0).normal(size=len(BIAS))
    for status, signal, expected in (
        ("ON", noise, "Current (A)"),
        ("OFF", conductance(BIAS), "LIX 1 omega (A)"),
    ):
        columns = {"Bias (mV)": BIAS, "Current (A)": current(BIAS), "LIX 1 omega (A)": signal}
        label, choice, _ = reading(
            columns, f"Lock-in>Lock-in status\t{status}\nLock-in>Harmonic\t2\n[DATA]\n"
        )
        assert (label, "does not follow" in choice.guess) == (expected, status == "ON")


def test_the_header_decides_where_there_is_no_current():
    columns = {"Bias (mV)": BIAS, "LI Demod 1 X (A)": curvature(BIAS), "LI Demod 2 X (A)": conductance(BIAS)}
    header = "Lock-in>Harmonic D1\t2\nLock-in>Harmonic D2\t1\n[DATA]\n"
    assert reading(columns, header)[0] == "LI Demod 2 X (A)"
    label, choice, _ = reading(columns)
    assert (label, bool(choice.guess)) == ("LI Demod 2 X (A)", True)


UP, DOWN = BIAS, BIAS[::-1]
PATHS = {
    "there and back": [UP, DOWN],
    "one turning point": [UP, DOWN[1:], UP[1:]],
    "hysteresis": [UP, DOWN + 0.013],
    "again and again": [DOWN, DOWN, DOWN],
    "a loop from zero": [UP[100:], DOWN[1:], UP[1:101]],
    "ramps from the set point": [np.linspace(20, -19, 12), UP, np.linspace(19, 5, 5)],
    "broken off": [UP, DOWN, UP[:70]],
    "dwelling": [np.repeat(UP, 3), np.repeat(DOWN, 3)],
}


@pytest.mark.parametrize("path", PATHS)
def test_sweeps_with_different_offsets_are_differentiated_apart(path):
    offsets = np.concatenate([np.full(len(part), 1.5 * index) for index, part in enumerate(PATHS[path])])
    bias = np.concatenate(PATHS[path])
    _, _, found = reading({"Bias (mV)": bias, "Current (pA)": current(bias) + offsets})
    assert found.bias[[0, -1]] == pytest.approx([-20, 20], abs=0.21)
    assert found.signal == pytest.approx(1e3 * conductance(found.bias), rel=0.005)
    assert found.to_quanta * 7.748e-5 == pytest.approx(1e-12, rel=1e-4, abs=0)


def test_each_sign_of_the_bias_may_have_its_own_sweep():
    bias = np.concatenate([UP[100:], DOWN[100:]])
    _, _, found = reading({"Bias (mV)": bias, "dI/dV": conductance(bias)})
    assert (found.bias, found.signal) == (pytest.approx(BIAS), pytest.approx(conductance(BIAS)))


def test_shuffled_rows_and_a_trembling_bias_are_one_sweep():
    random = np.random.default_rng(2)
    bias = random.permutation(BIAS)
    _, _, found = reading({"Bias (mV)": bias, "Current": current(bias)})
    assert found.signal == pytest.approx(1e3 * conductance(BIAS), rel=0.005)
    true = np.linspace(-20, 20, 2000)
    _, _, found = reading({"Bias (mV)": true + 0.03 * random.normal(size=2000), "Current": current(true)})
    assert (found.signal, found.notes) == (pytest.approx(1e3 * conductance(found.bias), rel=0.25), ())


@pytest.mark.parametrize("name", ["Vg (V)", "B (T)", "dac7"])
@pytest.mark.parametrize("order", ["outer", "inner", "snake", "measured", "broken off", "there and back"])
def test_a_map_is_cut_however_it_was_scanned(name, order):
    gate, bias = np.meshgrid([0.5, 0.6, 0.7, 0.8], BIAS[::10], indexing="ij")
    if order == "snake":
        bias[1::2] = bias[1::2, ::-1]
    if order == "there and back":
        gate, bias = np.hstack([gate, gate]), np.hstack([bias, bias[:, ::-1]])
    gate, bias = (grid.ravel("F" if order == "inner" else "C") for grid in (gate, bias))
    if order == "broken off":
        gate, bias = gate[:-15], bias[:-15]
    trembling = 1e-4 * np.random.default_rng(1).normal(size=len(gate)) * (order == "measured")
    columns = {name: gate + trembling, "Vsd (mV)": bias, "G (nS)": gate * conductance(bias)}
    _, _, found = reading(columns, cut=2)
    assert found.signal == pytest.approx(0.7 * conductance(BIAS[::10]))
    assert "map of 4 cuts" in found.notes[0]


def test_a_map_whose_gate_has_gaps_or_is_not_listed_is_not_averaged_either():
    gate, bias = (grid.ravel() for grid in np.meshgrid([0.5, 0.7, 0.9], BIAS[::10], indexing="ij"))
    signal = {"Bias (mV)": bias, "G (nS)": gate * conductance(bias)}
    rows = np.arange(len(gate))
    for given in (rows % 21 != 0, rows % 21 == 0):
        found = reading({"Vg (V)": np.where(given, gate, np.nan)} | signal, cut=1)[2]
        assert (len(found.bias) >= 20, found.signal) == (True, pytest.approx(0.7 * conductance(found.bias)))
    found = reading(signal)[2]
    assert found.signal == pytest.approx(0.5 * conductance(found.bias))
    assert "not averaged; this is sweep 1" in found.notes[0]
    assert reading(signal, sweep="mean")[2].signal == pytest.approx(0.7 * conductance(found.bias))


def test_noisy_sweeps_are_still_averaged():
    bias = np.concatenate([UP, DOWN] * 2)
    noise = 0.3 * np.random.default_rng(4).normal(size=len(bias))
    found = reading({"Bias (mV)": bias, "dI/dV": conductance(bias) + noise})[2]
    assert np.std(found.signal - conductance(BIAS)) == pytest.approx(0.15, rel=0.15)


def test_a_map_without_a_header_is_cut_too():
    rows = "".join(f"{gate} {bias} {gate * conductance(bias)}\n" for gate in (1, 2) for bias in BIAS[::20])
    choice = measured.guess_columns(read_table(rows.encode()))
    assert (choice.bias_column, choice.signal_column, choice.cut, bool(choice.guess)) == (1, 2, 0, True)


RAMP = np.linspace(0, 1, 201)
HELD = np.minimum(1, 20 * np.minimum(RAMP, 1 - RAMP))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Z (nm)": RAMP, "Current (A)": np.exp(-RAMP)}, r"runs over 'Z \(nm\)'"),
        ({"Time (s)": RAMP, "Current (A)": np.exp(-RAMP)}, r"runs over 'Time \(s\)'"),
        ({"Time (s)": RAMP, "Input 2 (V)": np.exp(-RAMP)}, r"runs over 'Time \(s\)'"),
        ({"Vg (V)": RAMP, "G (nS)": np.exp(-RAMP)}, r"runs over 'Vg \(V\)'"),
        ({"Vg (V)": RAMP, "Bias (V)": 1 + 1e-4 * np.cos(999 * RAMP), "G": RAMP}, "does not change"),
        ({"Bias (mV)": 500 * HELD, "Z": RAMP, "Current": RAMP}, "stays at 500 mV .* height is swept"),
        ({"Bias (mV)": BIAS, "d2I/dV2": curvature(BIAS)}, "higher harmonic"),
        (
            {"Bias (mV)": BIAS, "dV/dI (Ohm)": RAMP, "df (Hz)": RAMP},
            "neither dI/dV nor a current, only 'dV/dI",
        ),
    ],
)
def test_what_is_no_bias_spectrum_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        reading(columns)


def test_a_moving_tip_is_noted():
    for drift, noted in ((2e-12, False), (2e-10, True)):
        found = reading({"Bias (mV)": BIAS, "Z (m)": drift * RAMP, "dI/dV": conductance(BIAS)})[2]
        assert any("tip's height" in note for note in found.notes) == noted


def test_a_users_choice_swaps_columns_and_ends_the_guess():
    table = table_of({"p (mV)": BIAS, "q": conductance(BIAS), "c (nA)": current(BIAS)})
    choice = measured.guess_columns(table)
    assert measured.changed(table, choice, bias_unit="V").guess == choice.guess != ""
    chosen = measured.changed(table, choice, signal_column=2)
    assert (chosen, chosen.guess) == (measured.Choice(0, 2, "mV", differentiate=True), "")
    swapped = measured.changed(table, choice, bias_column=1)
    assert (swapped.bias_column, swapped.signal_column, swapped.bias_unit) == (1, 0, None)
    with pytest.raises(InputError, match="no column 9"):
        measured.changed(table, choice, signal_column=8)


LOCK_IN = "Lock-in>Lock-in status\t{}\nLock-in>Modulated signal\tBias (V)\nLock-in>Amplitude\t2E-3\n[DATA]\n"


@pytest.mark.parametrize(
    ("header", "kelvin", "modulation"),
    [
        ("#Temperature:\t2.00 K\n", 2, None),
        ("# T = 350 mK\n", 0.35, None),
        ("Temperature 1>Temperature 1 (K)\t4.9\nTemperature 2>Temperature 2 (K)\t77\n[DATA]\n", None, None),
        (LOCK_IN.format("ON"), None, 2**0.5),
        (LOCK_IN.format("OFF"), None, None),
    ],
)
def test_the_header_gives_the_conditions_that_it_leaves_no_doubt_of(header, kelvin, modulation):
    found = measured.conditions(table_of({"Bias (mV)": BIAS, "dI/dV": conductance(BIAS)}, header))
    assert (found.kelvin, found.modulation) == pytest.approx((kelvin, modulation))
