"""The quality levels against NRG Ljubljana, and against an independent finite-bias implementation."""

import numpy as np
import pytest

import amea
from amea import Junction, Method
from tests.cases import CASES, nrg_row, nrg_spectrum

# φ: I and dI/dV of `weak` with six sites, the paper's cost, two pairs and cutoff 3.
FINITE_BIAS = {
    0.5: (0.0989, 0.135),
    1: (0.1579, 0.109),
    1.3: (0.1917, 0.110),
    1.6: (0.2260, 0.119),
    1.9: (0.2629, 0.126),
    2.3: (0.3143, 0.138),
    4: (0.6222, 0.203),
}


def solve(case, temperature, method):
    return amea.solve(CASES[case].replace(temperature=temperature), method, warn=False)


def slow_unless(quick, *values):
    return pytest.param(*values, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(
    ("case", "temperature", "tolerance"),
    [(case, *bound) for case in CASES for bound in ((0.5, 0.02), (0.05, 0.09))],
)
def test_live(case, temperature, tolerance):
    result = solve(case, temperature, Method.preset("live"))
    assert result.conductance == pytest.approx(nrg_row(case, temperature)["G"], rel=tolerance)


@pytest.mark.parametrize(
    ("case", "temperature"),
    [slow_unless(case == "anderson", case, T) for case in CASES for T in (0.05, 0.1, 0.2, 0.5, 1, 2)],
)
def test_standard_is_within_three_percent(case, temperature):
    result = solve(case, temperature, Method.preset("standard", phonon_cutoff=8 if temperature == 2 else 5))
    row = nrg_row(case, temperature)
    assert result.conductance == pytest.approx(row["G"], rel=0.03)
    assert result.double_occupancy == pytest.approx(row["double_occ"], rel=0.05)
    assert result.phonon_number == pytest.approx(row["nph"], abs=0.1)
    assert not result.warnings


@pytest.mark.parametrize("bias", [slow_unless(bias == 1.6, bias) for bias in FINITE_BIAS])
def test_finite_bias(bias):
    method = Method(bath_sites=6, fit_cost="paper", estimator="dyson", phonon_cutoff=3)
    result = amea.solve(CASES["weak"].replace(bias=bias), method, warn=False)
    assert (result.current, result.conductance) == pytest.approx(FINITE_BIAS[bias], rel=0.03)


@pytest.mark.parametrize(
    ("case", "temperature"),
    [
        slow_unless(T in (0.05, 1) or (case, T) == ("weak", 0.025), case, T)
        for case in CASES
        for T in (0.025, 0.05, 0.1, 0.2, 0.5, 1, 2)
    ],
)
def test_adaptive_is_within_two_percent_and_its_bar(case, temperature):
    result, row = (
        solve(case, temperature, Method.preset("adaptive", spectra=False)),
        nrg_row(case, temperature),
    )
    assert result.conductance == pytest.approx(row["G"], rel=0.02 if temperature >= 0.05 else 0.04)
    # The reference is good to 0.5%.
    assert abs(result.conductance - row["G"]) <= result.conductance_error + 0.005 * row["G"]
    assert abs(result.phonon_number - row["nph"]) <= result.phonon_number_error + 0.005 * row["nph"] + 1e-5
    off = abs(result.double_occupancy - row["double_occ"])
    assert off <= min(result.double_occupancy_error, 0.03 * row["double_occ"])
    assert not result.warnings


SHARP_SIDE_BANDS = ("weak", "asymmetric")


def at_nrg_resolution(points, omega, curve):
    """The reference smooths structure narrower than 0.1|ω|. So does this kernel, exp[−(δω/0.1ω)²]."""
    widths = np.maximum(0.1 * np.abs(points[:, None]), 0.03)
    weights = np.exp(-(((omega - points[:, None]) / widths) ** 2)) * np.gradient(omega)
    return weights @ curve / weights.sum(axis=1)


@pytest.mark.parametrize("case", [slow_unless(case == "anderson", case) for case in CASES])
def test_adaptive_spectra_are_within_five_percent(case):
    result, table = solve(case, 0.5, Method.preset("adaptive")), nrg_spectrum(case, 0.5)
    table = table[np.abs(table["omega"]) < result.omega[-1]]
    for ours, theirs in ((result.spectral_function, table["A"]), (result.im_self_energy, table["ImSigma"])):
        seen = np.interp(table["omega"], result.omega, ours)
        if case in SHARP_SIDE_BANDS:
            seen = at_nrg_resolution(table["omega"], result.omega, ours)
        assert np.abs(seen - theirs).max() < 0.05 * np.abs(theirs).max()
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "junction",
    [
        Junction(U=1, g=1.1, omega_b=3, gamma=0.3, temperature=0.3, detuning=-4),
        Junction(U=6, g=1.5, omega_b=1, gamma=0.3, temperature=0.1, detuning=0.6),
        Junction(U=10, g=2, omega_b=1, gamma=0.5, temperature=0.1),
        Junction(U=8, g=1, omega_b=1.5, gamma=2),
    ],
    ids=["blockade", "g = 1.5 omega_b", "g = 2 omega_b", "broad level"],
)
def test_adaptive_meets_our_own_nrg_in_hard_cases(junction):
    result = amea.solve(junction, Method.preset("adaptive", spectra=False), warn=False)
    assert result.conductance == pytest.approx(amea.nrg.solve(junction).conductance, rel=0.03)
