"""At a cryostat's temperature, with Kondo peaks and with phonons that hardly relax."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import amea
from amea import Junction
from amea.bath.of_junction import residue_bath
from amea.model import leads
from amea.solvers.polaron.adaptive import Refinement, best_of
from amea.solvers.polaron.rates import Thermostat
from amea.solvers.preview import preview_method
from benchmarks.kondo_peaks import MOLECULE, peaks
from benchmarks.records import trials_of
from benchmarks.references import ADAPTIVE, larger_sizes, nrg_solve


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


def test_holding_the_phonon_on_a_kondo_peak_leaves_its_number_and_the_peak_those_of_nrg():
    junction = MOLECULE.replace(temperature=0.03)
    assert Thermostat.of(junction)
    result, nrg = solve(junction), nrg_solve(junction)
    for name in ("conductance", "phonon_number"):
        assert abs(getattr(result, name) - nrg[name]) <= getattr(result, f"{name}_error")


@pytest.mark.parametrize(
    "changes",
    [{"bias": 0.85}, {"bias": 0.6, "field": 0.3}, {"U": 0, "g": 1.5}, {"detuning": 2.5}],
    ids=["the bias pays for it", "a spin flip helps", "U is attractive", "near a charging peak"],
)
def test_the_phonon_is_not_held_where_that_could_hide_an_error(changes):
    assert Thermostat.of(MOLECULE.replace(**changes)) is None


def test_an_ordinary_molecule_heats_smoothly_up_to_its_first_step():
    """Its leads relax the phonon only by cotunnelling, which a solve without all of tier 3 lacks."""
    molecule = Junction(
        U="300meV", omega_b="40meV", g="20meV", gamma="25meV", temperature="20K", half_bandwidth="500meV"
    )
    biases = [f"{bias} mV" for bias in (0, 8, 16, 22, 28, 34, 39)]
    curve = amea.sweep(molecule, ADAPTIVE.replace(tolerance=0.05), {"bias": biases}, warn=False)
    assert np.ptp(curve.phonon_number) < 0.03 and curve.phonon_number_error.max() < 0.08
    assert curve.phonon_number[0] == pytest.approx(nrg_solve(molecule)["phonon_number"], abs=0.01)


def test_the_held_number_follows_the_rates_of_cotunnelling():
    """Those are ∫f(1 − f) between two leads, for a phonon emitted and for one absorbed."""
    junction = MOLECULE.replace(bias=0.78, asymmetry=3, temperature=0.05)
    omega = np.linspace(-3, 3, 60_001)
    filled = leads.mean_occupation(junction, omega)
    up, down = (filled @ (1 - leads.mean_occupation(junction, omega + gain)) for gain in (-0.8, 0.8))
    held, step = Thermostat.of(junction), 1e-4
    assert held.number == pytest.approx(up / (down - up), rel=1e-6) and held.doubt > held.number
    higher = Thermostat.of(junction.replace(bias=0.78 + step))
    assert held.slope == pytest.approx((higher.number - held.number) / step, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("bias", [0.2, 0.65, 0.79])
def test_under_bias_a_held_phonon_gives_what_a_free_one_does_in_a_much_larger_space(bias):
    junction = MOLECULE.replace(bias=bias)
    result, trials = solve(junction), trials_of(junction)
    terms = larger_sizes(trials, Refinement(trials).run().layout)
    assert trials.thermostat
    for name in ("current", "conductance"):
        free = sum(sign * trials[size._replace(held=False)][name] for size, sign in terms.items())
        assert abs(getattr(result, name) - free) <= getattr(result, f"{name}_error")


@pytest.mark.slow
@pytest.mark.parametrize("junction", [MOLECULE, *peaks(1, 5)])
def test_a_kondo_peak_meets_nrg_inside_a_narrow_bar(junction):
    result = solve(junction)
    off = abs(result.conductance - nrg_solve(junction)["conductance"])
    assert off <= result.conductance_error <= 0.03 * result.conductance


@pytest.mark.slow
def test_a_refinement_that_ends_worse_gives_an_earlier_round_with_a_bar_that_reaches_the_last():
    """Beyond 9 sites, the memory does not hold the rows that this peak needs."""
    junction = peaks(1, 6)[-1]
    rounds = list(Refinement(trials_of(junction)).rounds())
    found, last = best_of(rounds, 0.02), rounds[-1]
    for other in (nrg_solve(junction), last.values):
        assert abs(found.values["conductance"] - other["conductance"]) <= found.error("conductance")
    assert found.error("conductance") < last.error("conductance") / 2


@pytest.mark.parametrize(
    ("conductance", "is_failed"), [(-0.1, True), (0.02, False), (0.77, False), (0.82, True)]
)
def test_a_preview_outside_the_unitary_range_is_a_failure(conductance, is_failed):
    junction = Junction(asymmetry=3, temperature=0.3)  # whose limit is 3/4
    result = replace(
        amea.solve(junction, preview_method(junction, ADAPTIVE), warn=False), conductance=conductance
    )
    assert any(finding.level == "failed" for finding in result.findings) == is_failed
