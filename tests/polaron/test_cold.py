"""At a cryostat's temperature, with Kondo peaks and with phonons that hardly relax."""

from dataclasses import replace
from itertools import pairwise

import pytest

import amea
from amea import Junction
from amea.bath.of_junction import residue_bath
from amea.solvers.preview import preview_method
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


@pytest.mark.parametrize(
    ("junction", "truth"),
    [
        (
            Junction(
                U=8.614, asymmetry=20.433, bias=2.828, g=0.909, gamma=0.0672, omega_b=1.073, temperature=0.032
            ),
            0.0002007,
        ),
        (Junction(U=3.909, detuning=-5.595, g=0.237, gamma=1.27, omega_b=0.792, temperature=0.0117), 0.09237),
        (Junction(U=3.121, g=1.277, omega_b=3.333, gamma=0.622, temperature=0.0142, detuning=6), 0.0138),
    ],
    ids=["two baths agree by chance", "the probe heats it", "too few rows make a probability negative"],
)
def test_a_slow_phonon_gets_the_remedy_that_it_needs(junction, truth):
    """The values are those of a much larger solve under bias, and of our NRG without."""
    result = solve(junction)
    assert abs(result.conductance - truth) <= result.conductance_error <= 0.02 * result.conductance


@pytest.mark.slow
@pytest.mark.parametrize("junction", [MOLECULE, *peaks(1, 4)])
def test_a_kondo_peak_meets_nrg_inside_a_narrow_bar(junction):
    result = solve(junction)
    off = abs(result.conductance - nrg_solve(junction)["conductance"])
    assert off <= result.conductance_error <= 0.03 * result.conductance


@pytest.mark.parametrize(
    ("conductance", "is_failed"), [(-0.1, True), (0.02, False), (0.77, False), (0.82, True)]
)
def test_a_preview_outside_the_unitary_range_is_a_failure(conductance, is_failed):
    junction = Junction(asymmetry=3, temperature=0.3)  # whose limit is 3/4
    result = replace(
        amea.solve(junction, preview_method(junction, ADAPTIVE), warn=False), conductance=conductance
    )
    assert any(finding.level == "failed" for finding in result.findings) == is_failed
