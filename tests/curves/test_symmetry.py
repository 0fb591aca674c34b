"""Each shortcut by symmetry against the long way, for every declared observable."""

import functools
import itertools

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.curves.stages import Stages
from amea.model import observables, symmetry
from amea.results import mirror

SMALL = Method(phonon_basis="polaron", fit_cost="residues", rows=600, phonon_cutoff=3, spectra=False)
SWITCHES = {
    "field": (0.3, 0.8),
    "phonon_damping": (0.03, 0.1),
    "temperature_difference": (0.1, 0.4),
    "asymmetry": (2, 9),
    "bias_split": (0.7, 1),
}
COMBINATIONS = [names for count in range(6) for names in itertools.combinations(SWITCHES, count)]
every_combination = pytest.mark.parametrize("switched", COMBINATIONS, ids="+".join)


def junctions(switched):
    """At random sizes, with each sign of the bias and of the detuning, and with neither."""
    rng = np.random.default_rng(COMBINATIONS.index(switched))
    values = {name: rng.uniform(*SWITCHES[name]) for name in switched}
    for name in sorted({"field", "temperature_difference"} & set(switched)):
        values[name] *= rng.choice([-1, 1])
    junction = Junction(U=rng.uniform(1, 4), g=rng.uniform(0.3, 0.6), gamma=0.3, temperature=0.5, **values)
    bias, detuning = rng.uniform(1, 3), rng.uniform(0.5, 2)
    return [
        junction.replace(bias=one * bias, detuning=two * detuning) for one in (-1, 0, 1) for two in (-1, 0, 1)
    ]


@functools.cache
def solved(junction):
    return amea.solve(junction, SMALL, warn=False)


def assert_same_numbers(short, long):
    assert short.converged and long.converged
    for name in (*observables.NAMES, "phonon_distribution"):
        expected = getattr(long, name)
        expected = expected if expected is None else pytest.approx(expected, rel=0.01, abs=1e-3)
        assert getattr(short, name) == expected, (name, short.junction)


@every_combination
def test_a_mirror_image_has_the_numbers_of_its_own_solve(switched):
    for junction in junctions(switched):
        image = symmetry.representative(junction)
        assert image.bias >= 0 and symmetry.representative(image) == image
        if image != junction:
            assert_same_numbers(mirror.mirrored(solved(image), junction), solved(junction))
            assert_same_numbers(mirror.mirrored(solved(junction), image), solved(image))


@every_combination
def test_a_symmetric_junction_has_the_numbers_of_one_beside_it(switched):
    for junction in junctions(switched):
        if not junction.detuning:
            assert_same_numbers(solved(junction), solved(junction.replace(detuning=1e-4)))
        if junction.bias and symmetry.has_alike_leads(junction):
            assert_same_numbers(solved(junction), solved(junction.replace(asymmetry=1 + 1e-4)))
        if not junction.field:  # the spins share their rows and their Green's function
            assert_same_numbers(solved(junction), solved(junction.replace(field=1e-4)))


@pytest.mark.parametrize(
    "changes", [{"field": 0.5}, {"field": -0.5, "bias": 2}, {"bias": 2}, {"asymmetry": 4}]
)
def test_a_symmetric_junction_has_the_spectra_of_one_beside_it(changes):
    junction, method = Junction(U=3, g=0.5, temperature=0.5, **changes), SMALL.replace(spectra=True)
    short, long = (amea.solve(junction.replace(detuning=each), method, warn=False) for each in (0, 1e-4))
    for name in ("spin_spectral_functions", "im_keldysh_green"):
        curves, expected = (np.atleast_2d(getattr(result, name)) for result in (short, long))
        expected = np.array([np.interp(short.omega, long.omega, curve) for curve in expected])
        assert curves == pytest.approx(expected, abs=0.01 * np.abs(expected).max()), name


def test_half_filling_in_a_field_has_no_thermopower():
    junction, method = Junction(temperature=0.2, field=0.5), Method.preset("adaptive", spectra=False)
    below, at, above = (
        amea.solve(junction.replace(detuning=each), method).thermopower for each in (-0.01, 0, 0.01)
    )
    assert at == 0 and above == pytest.approx(-below, abs=1e-3) and 0 < above < 0.01


def test_a_curve_at_half_filling_trades_electrons_for_holes_at_negative_bias():
    junction, method = (
        Junction(asymmetry=5, temperature=0.3, bias=-4),
        Method.preset("adaptive", spectra=False),
    )
    stages = Stages(junction, method)
    stages.advance(lambda *point: amea.solve(*point, warn=False))
    assert (stages.result.occupation, stages.result.phonon_number) == pytest.approx((1.207, 1.01), abs=0.03)


def test_unequal_leads_off_half_filling_have_no_even_curve():
    junction = Junction(asymmetry=3, detuning=1, bias=2, temperature=0.4)
    reversed_bias = junction.replace(bias=-2)
    assert not symmetry.is_even(junction)
    forward, backward = (amea.solve(each, SMALL, warn=False) for each in (junction, reversed_bias))
    assert abs(forward.conductance / backward.conductance - 1) > 0.05
    with pytest.raises(InputError, match="no mirror image"):
        mirror.mirrored(forward, reversed_bias)


@pytest.mark.parametrize(
    ("changes", "alike", "symmetric"),
    [
        ({}, True, True),
        ({"detuning": 1}, True, False),
        ({"asymmetry": 3}, False, False),
        ({"bias_split": 0.4}, False, False),
        ({"asymmetry": 3, "bias_split": 0.4, "bias": 0}, False, True),
    ],
)
def test_the_predicates_read_the_leads(changes, alike, symmetric):
    junction = Junction(bias=2).replace(**changes)
    left, right = junction.leads
    assert (right.mu - left.mu, left.share + right.share) == pytest.approx((junction.bias, 1))
    assert symmetry.has_alike_leads(junction) == alike
    assert symmetry.is_particle_hole_symmetric(junction) == symmetric
