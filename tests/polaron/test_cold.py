"""At a cryostat's temperature, where T/Γ is 0.01 to 0.02."""

from itertools import pairwise

import pytest

import amea
from amea import Junction
from amea.bath.of_junction import residue_bath
from benchmarks.kondo_peaks import MOLECULE, peaks
from benchmarks.references import ADAPTIVE, nrg_solve


def solve(junction):
    return amea.solve(junction, ADAPTIVE, warn=False)


@pytest.mark.parametrize("bias", [0.1, 0.4, 0.7])
def test_two_more_sites_always_give_a_far_better_bath(bias):
    misfits = [residue_bath(MOLECULE.replace(bias=bias), sites)[1] for sites in (8, 10, 12, 14)]
    assert all(better < worse / 2 for worse, better in pairwise(misfits))


@pytest.mark.parametrize(("bias", "larger_solve"), [(0.7, 0.0911), (1.05, 0.0879)])
def test_a_coarse_bath_that_upsets_the_slow_phonon_spoils_neither_value_nor_bar(bias, larger_solve):
    result = solve(MOLECULE.replace(bias=bias))
    assert abs(result.conductance - larger_solve) <= result.conductance_error <= 0.02 * result.conductance


def test_negative_probability_that_no_better_bath_removes_is_met_with_more_rows():
    """Our NRG gives the value below."""
    result = solve(Junction(U=3.121, g=1.277, omega_b=3.333, gamma=0.622, temperature=0.0142, detuning=6))
    assert abs(result.conductance - 0.013799) <= result.conductance_error <= 0.02 * result.conductance


@pytest.mark.slow
@pytest.mark.parametrize("junction", [MOLECULE, *peaks(1, 4)])
def test_a_kondo_peak_meets_nrg_inside_a_narrow_bar(junction):
    result = solve(junction)
    off = abs(result.conductance - nrg_solve(junction)["conductance"])
    assert off <= result.conductance_error <= 0.03 * result.conductance
