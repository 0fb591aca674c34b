"""The quality levels against NRG Ljubljana, and against an independent finite-bias implementation."""

import pytest

import amea
from amea import Method
from tests.cases import CASES, nrg_row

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
    [*((case, 0.5, 0.02) for case in CASES), ("equilibrium", 0.05, 0.15), ("weak", 0.05, 0.15)],
)
def test_live(case, temperature, tolerance):
    result = solve(case, temperature, Method.preset("live"))
    assert result.conductance == pytest.approx(nrg_row(case, temperature)["G"], rel=tolerance)


@pytest.mark.parametrize(
    ("case", "temperature"),
    [
        slow_unless(T == 0.05 or case == "anderson", case, T)
        for case in CASES
        for T in (0.05, 0.1, 0.2, 0.5, 1, 2)
    ],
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
