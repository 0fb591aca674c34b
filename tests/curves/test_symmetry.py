"""A mirrored result against a solve of the mirror image itself."""

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.model import symmetry
from amea.results import SCALARS, mirror

SMALL = Method(phonon_basis="polaron", fit_cost="residues", rows=600, phonon_cutoff=4, spectra=False)


@pytest.mark.parametrize("seed", range(4))
def test_a_mirror_image_has_the_numbers_of_its_own_solve(seed):
    rng = np.random.default_rng(seed)
    uneven = {"asymmetry": rng.uniform(2, 9), "bias_split": rng.uniform(0, 1)} if seed % 2 else {}
    junction = Junction(
        U=rng.uniform(1, 5), g=rng.uniform(0.4, 1), gamma=0.3, temperature=0.4, bias=-rng.uniform(1, 3),
        detuning=rng.uniform(0.5, 2) * (-1) ** (seed // 2), field=0.4, phonon_damping=0.05, **uneven,
    )  # fmt: skip
    image = symmetry.representative(junction)
    assert image.bias > 0 and symmetry.representative(image) == image
    own, mirrored = amea.solve(junction, SMALL, warn=False), amea.solve(image, SMALL, warn=False)
    mirrored = mirror.mirrored(mirrored, junction)
    for name in (*SCALARS, "magnetisation", "phonon_distribution"):
        assert getattr(mirrored, name) == pytest.approx(getattr(own, name), rel=0.01, abs=2e-4), name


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
