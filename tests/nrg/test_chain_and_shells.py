"""The parts of NRG against plain calculations that use no symmetry and no truncation."""

from decimal import Decimal, localcontext
from functools import reduce

import numpy as np
import pytest

from amea import Junction
from amea.model.leads import band_shape
from amea.nrg import chain, molecule
from amea.nrg.shells import StateLimit, add_site
from amea.nrg.thermal import BIN_CENTRES, Ensemble

BANDS = ["flat", "semicircle", "lorentzian"]


@pytest.mark.parametrize("band", BANDS)
def test_average_over_z_is_the_band(band):
    junction = Junction(band=band, gamma=0.7, half_bandwidth=6)
    stars = [chain.star(junction, 4, z, 30) for z in (np.arange(60) + 0.5) / 60]
    energies, couplings = np.concatenate(stars, axis=1)
    omega = np.linspace(0, 60, 600_001)
    for centre in (0.01, 0.5, 3, 5.5):

        def probe(x, centre=centre):
            return np.exp(-(((x / centre - 1) / 0.2) ** 2))

        expected = np.trapezoid(junction.gamma / np.pi * band_shape(junction, omega) * probe(omega), omega)
        assert couplings @ probe(energies) / 60 == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("band", "ratio", "z"), [("flat", 4, 0.05), ("lorentzian", 3, 0.3), ("semicircle", 9, 1)]
)
def test_hoppings_keep_full_precision_over_eighteen_decades(band, ratio, z):
    junction = Junction(band=band)
    hoppings = chain.hoppings(junction, ratio, z, 1e-17)
    energies, couplings = chain.star(junction, ratio, z, int(90 / np.log(ratio)))
    with localcontext(prec=1500):
        levels = [Decimal(x) for x in (*energies, *-energies)]
        site = [Decimal(x).sqrt() for x in (*couplings, *couplings)]
        previous, exact = [Decimal(0)] * len(site), []
        for _ in hoppings:
            norm = sum(x * x for x in site).sqrt()
            exact.append(float(norm))
            site = [x / norm for x in site]
            previous, site = site, [e * x - norm * p for e, x, p in zip(levels, site, previous, strict=True)]
    assert hoppings[-1] < 1e-17
    np.testing.assert_allclose(hoppings, exact, rtol=1e-9)


def plain_model(junction, hoppings, cutoff):
    """H, d↑, [d↑, H_int] − U/2 d↑, n, n↑n↓ and b†b from Jordan-Wigner matrices."""
    modes = 2 * len(hoppings) + 2
    factors = [
        [np.diag([1, -1])] * k + [np.diag([1], 1)] + [np.eye(2)] * (modes - k - 1) for k in range(modes)
    ]
    c = [reduce(np.kron, [*each, np.eye(cutoff + 1)]) for each in factors]
    one = np.eye(len(c[0]))
    b = np.kron(np.eye(2**modes), np.diag(np.sqrt(np.arange(1, cutoff + 1)), 1))
    b -= junction.g / junction.omega_b * one
    up, down = c[0].T @ c[0], c[1].T @ c[1]
    h = junction.level * (up + down) + junction.U * up @ down
    h += junction.g * (up + down) @ (b + b.T) + junction.omega_b * b.T @ b
    for k in range(modes - 2):
        h += hoppings[k // 2] * (c[k].T @ c[k + 2] + c[k + 2].T @ c[k])
    composite = (junction.U * (down - one / 2) + junction.g * (b + b.T) + junction.polaron_shift * one) @ c[0]
    return h, c[0], composite, up + down, up @ down, b.T @ b


@pytest.mark.parametrize("seed", range(3))
def test_untruncated_shells_equal_plain_diagonalisation(seed):
    random = np.random.default_rng(seed)
    junction = Junction(U=random.uniform(-3, 6), g=random.uniform(0.3, 1.5), detuning=seed * random.normal())
    hoppings, cutoff, temperature = random.uniform(0.3, 2, 3), 2, 0.7
    shells = [molecule.first_shell(junction, cutoff)]
    for hopping in hoppings:
        shells.append(add_site(shells[-1], hopping, StateLimit(np.inf, 0, 9999), seed == 0, lambda: None))
    shells[-1].kept = dict.fromkeys(shells[-1].kept, 0)
    peaks, density = Ensemble(shells, hoppings, lambda: None).measure(temperature, spectra=True)

    h, d, q, *observables = plain_model(junction, hoppings, cutoff)
    levels, states = np.linalg.eigh(h)
    ours = np.concatenate([np.repeat(values, s + 1) for (_, s), values in shells[-1].energies.items()])
    np.testing.assert_allclose(np.sort(ours), levels - levels[0], atol=1e-10)

    weights = np.exp(-(levels - levels[0]) / temperature)
    weights /= weights.sum()
    expected = [weights @ np.sum(states * (operator @ states), axis=0) for operator in observables]
    np.testing.assert_allclose(
        molecule.averages(junction, temperature, shells[0], density)[:3], expected, 1e-5
    )

    d, q = states.T @ d @ states, states.T @ q @ states
    for row, (left, right) in zip(peaks, [(d, d), (q, d), (q, q)], strict=True):
        poles = left * right * (weights[:, None] + weights)
        for z in (1j, 2 + 1j, -3 + 2j):
            exact = np.sum(poles / (z - levels + levels[:, None]))
            assert np.sum(row / (z - BIN_CENTRES)) == pytest.approx(exact, rel=2e-3)
