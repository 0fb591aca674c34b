"""The hierarchy with all its rows, against the plain Lindblad equation and against untruncated CI."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from amea.bath.poles import PoleBath
from amea.bath.residues import ResidueBath
from amea.solvers.backend.model import Accuracy, Truncation
from amea.solvers.backend.phonons import PhononBasis
from amea.solvers.ci.solver import solve_ci
from amea.solvers.polaron import spectrum
from amea.solvers.polaron.green import Resolvent
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.steady import SteadyState
from tests.solver.test_back_ends import load

ALL = 10**6
TIGHT = Accuracy(residual=1e-10, lanczos=1e-9)
OMEGA = np.linspace(-4, 4, 9)


def no_tick(*_):
    pass


def random_bath(seed, sites):
    random = np.random.default_rng(seed)
    amplitudes = 0.4 * (random.normal(size=(2, sites)) + 1j * random.normal(size=(2, sites)))
    return PoleBath(random.normal(size=sites) - 1j * random.uniform(0.5, 2, sites), *amplitudes)


def residue_bath(model):
    star, gain = model.star
    poles, outward = star.diagonal()[1:], star[0, 1:]
    filled = -2j * outward * ((gain[1:, 1:] / (poles[:, None] - poles.conj())) @ outward.conj())
    return ResidueBath(poles, np.array([outward * star[1:, 0] - filled, filled]))


def polaron(bath, molecule, omega, spin=0):
    """n↑, n↓, ⟨n↑n↓⟩, ⟨b†b⟩, and that spin's G^R and Im G^K."""
    hierarchy = Hierarchy(bath, 0.5, ALL, not molecule.field)
    steady = SteadyState(hierarchy, molecule, 1e-10, no_tick)
    flipped = replace(molecule, field=-molecule.field if spin else molecule.field)
    fraction = spectrum.green_function(hierarchy, flipped, steady.state, spin, omega, TIGHT, no_tick)
    return np.array([*steady.occupations(), steady.phonon_number(), *np.ravel(fraction(omega))])


def test_the_anderson_model_matches_the_reference():
    model, (run,) = load("anderson")
    found = polaron(residue_bath(model), Molecule(model.level, model.U, 0.0, 1.0, 0), np.array(run["omega"]))
    retarded = np.array(run["re_GR"]) + 1j * np.array(run["im_GR"])
    expected = [*[run["occupation"] / 2] * 2, run["double_occupancy"], 0, *retarded, *run["im_GK"]]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.slow
def test_with_a_phonon_it_matches_untruncated_ci_at_a_converged_cutoff():
    (model, _), cutoff = load("holstein"), 13
    model, phonons = replace(model, g=0.6, omega_b=4.0), PhononBasis(cutoff, 1.0)
    ci = solve_ci(
        model, Truncation((0.9, -0.4), 6, 6, phonons), OMEGA, Accuracy(residual=1e-9, lanczos=1e-10)
    )
    number = phonons.number(ci.phonon_state, model.g / model.omega_b)
    found = polaron(
        residue_bath(model), Molecule(model.level, model.U, model.g, model.omega_b, cutoff), OMEGA
    )
    expected = [*ci.occupations, ci.double_occupancy, number, *np.ravel(ci.green(OMEGA))]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


def plain_lindblad(bath, molecule, omega, spin):
    """The same numbers from Jordan-Wigner matrices in the bare phonon basis, for one bath site."""
    energy, loss, gain = bath.matrices()
    lower, parity, one = np.array([[0, 1], [0, 0]]), np.diag([1, -1]), np.eye(2)

    def embedded(*factors):
        matrix = sparse.eye_array(1)
        for factor in factors:
            matrix = sparse.kron(matrix, factor, "csr")
        return matrix

    phonons = np.eye(molecule.states)
    up, down, *sites = (embedded(*[parity] * i, lower, *[one] * (3 - i), phonons) for i in range(4))
    b = embedded(np.eye(16), molecule.lowering)
    n_up, n_down = up.T @ up, down.T @ down
    n, unit = n_up + n_down, sparse.eye_array(b.shape[0])
    h = molecule.level * n + molecule.U * n_up @ n_down - molecule.field / 2 * (n_up - n_down)
    h = h + molecule.g * n @ (b + b.T) + molecule.omega_b * b.T @ b
    shifted = b + molecule.g / molecule.omega_b * n
    jumps = [(molecule.damping * (molecule.bath_phonons + 1), shifted, False)]
    jumps += [(molecule.damping * molecule.bath_phonons, shifted.T, False)]
    for d, c in zip((up, down), sites, strict=True):
        h = h + energy[1, 1] * c.T @ c + energy[0, 1] * d.T @ c + energy[1, 0] * c.T @ d
        jumps += [(2 * loss[1, 1], c, True), (2 * gain[1, 1], c.T, True)]

    def generator(odd):
        matrix = -1j * (sparse.kron(h, unit) - sparse.kron(unit, h.T))
        for rate, c, fermion in jumps:
            both = sparse.kron(c.T @ c, unit) + sparse.kron(unit, c.T @ c)
            matrix = matrix + rate * ((-1 if odd and fermion else 1) * sparse.kron(c, c) - both / 2)
        return matrix.tocsr()

    # Only elements whose two sides differ by the added electron take part.
    counts = [(d.T @ d + c.T @ c).diagonal() for d, c in zip((up, down), sites, strict=True)]
    excess = [np.subtract.outer(count, count).ravel() for count in counts]
    even = np.flatnonzero((excess[0] == 0) & (excess[1] == 0))
    odd = np.flatnonzero((excess[spin] == 1) & (excess[1 - spin] == 0))
    system = generator(False)[even][:, even].tolil()
    system[0] = unit.toarray().ravel()[even]
    rho = np.zeros(b.shape, complex)
    rho.flat[even] = spsolve(system.tocsc(), np.eye(1, len(even))[0])
    d, excited = (up, down)[spin], 1j * generator(True)[odd][:, odd]
    sources = np.array([(d.T @ rho + side * rho @ d.T).ravel()[odd] for side in (1, -1)]).T
    left = d.T.toarray().ravel()[odd]
    greens = np.array(
        [left @ spsolve((w * sparse.eye_array(len(odd)) - excited).tocsc(), sources) for w in omega]
    )
    means = [np.trace(operator @ rho).real for operator in (n_up, n_down, n_up @ n_down, b.T @ b)]
    return np.array([*means, *greens[:, 0], *(2 * greens[:, 1].imag)])


@pytest.mark.parametrize(
    ("seed", "field", "damping", "spin"), [(0, 0.7, 0.4, 0), (1, -0.5, 0.6, 1), (2, 0, 0.5, 0)]
)
def test_a_field_and_damping_match_the_plain_lindblad_equation(seed, field, damping, spin):
    bath, omega = random_bath(seed, 1), OMEGA[3::3]
    molecule = Molecule(-0.6, 2.0, 0.45, 1.8, 9, field, damping, 0.05)
    found = polaron(ResidueBath.of(bath), molecule, omega, spin)
    np.testing.assert_allclose(found, plain_lindblad(bath, molecule, omega, spin), rtol=0, atol=1e-5)


@pytest.mark.parametrize(("cutoff", "damping"), [(0, 0), (2, 0), (3, 0.3), (5, 0), (9, 0.3)])
def test_the_transposed_product_is_the_transpose(cutoff, damping):
    hierarchy = Hierarchy(ResidueBath.of(random_bath(cutoff, 4)), 0.5, 900, True)
    molecule = Molecule(-1, 3, 0.9, 1.2, cutoff, 0.3, damping, 0.4)
    liouvillian, random = Liouvillian(hierarchy, hierarchy.excited, molecule), np.random.default_rng(cutoff)
    x, y = liouvillian.zeros(complex), liouvillian.zeros(complex)
    for vector in (x, y):
        vector[:, : cutoff + 1, : cutoff + 1] = random.normal(size=(len(x), cutoff + 1, cutoff + 1, 2)) @ [
            1,
            1j,
        ]
    forward, backward = (liouvillian.operator(complex, transposed) for transposed in (False, True))
    assert np.sum(y * (forward @ x)) == pytest.approx(np.sum(x * (backward @ y)), rel=1e-10)


@pytest.mark.parametrize(("seed", "rows"), list(itertools.product(range(3), (900, 4000))))
def test_the_rows_are_as_many_as_allowed_and_hold_tier_two(seed, rows):
    hierarchy = Hierarchy(ResidueBath.of(random_bath(seed, 5)), 0.5, rows, False)
    assert rows / 2 < len(hierarchy.excited) <= rows
    tiers = sum(spin.tiers[state] for spin, state in hierarchy.steady.parts())
    # Two modes of opposite sign on one spin leave 4 level states; one on each spin leaves 1.
    assert np.bincount(tiers)[:3].tolist() == [4, 2 * 10 * 2, 2 * 25 * 4 + 10 * 10]


@pytest.mark.parametrize("damping", [0, 0.2])
def test_rough_solves_give_the_green_function_and_its_derivatives(damping):
    """Against Bi-Lanczos and against a bath that is really changed."""
    bath, change = (ResidueBath.of(random_bath(seed, 2)) for seed in (3, 4))
    molecule, z, step = Molecule(-1, 2.5, 0.7, 1.5, 3, 0.0, damping, 0.1), 0.3 + 0.4j, 1e-3

    def solved(share, goal):
        moved = ResidueBath(bath.poles + share * change.poles, bath.residues + share * change.residues)
        hierarchy = Hierarchy(moved, 0.5, ALL, True)
        steady = SteadyState(hierarchy, molecule, 1e-9, no_tick)
        source = hierarchy.source(steady.state, 0).astype(np.complex64 if goal > 1e-6 else complex)
        return hierarchy, steady, Resolvent(hierarchy, molecule, source, goal, no_tick)

    hierarchy, steady, rough = solved(0, 1e-3)
    rough.vary(change, hierarchy.source(steady.response(change, 1e-4)[0].astype(np.complex64), 0))
    green, by_frequency, by_bath, *_ = rough(z)
    exact = solved(0, 1e-9)[2]
    assert green == pytest.approx(exact(z)[0], rel=2e-5)
    assert by_frequency == pytest.approx((exact(z + step)[0] - exact(z - step)[0]) / (2 * step), rel=5e-3)
    above, below = (solved(share, 1e-9)[2](z)[0] for share in (step, -step))
    assert by_bath == pytest.approx((above - below) / (2 * step), rel=5e-3)
    fraction = spectrum.green_function(hierarchy, molecule, steady.state, 0, OMEGA, TIGHT, no_tick)
    assert fraction(OMEGA[5:6])[0][0] == pytest.approx(exact(OMEGA[5] + 1e-9j)[0], rel=1e-5)
