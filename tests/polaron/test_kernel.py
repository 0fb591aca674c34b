"""The passes over the rows, against plain linear algebra."""

import numpy as np
import pytest

from amea import Junction
from amea.bath.of_junction import residue_bath
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian, flat
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Sweeper
from amea.solvers.polaron.products import overlap

BATH = residue_bath(Junction(bias=1, temperature=0.3), 4)[0]


def random_vector(liouvillian, seed):
    random, vector = np.random.default_rng(seed), liouvillian.zeros(complex)
    kept = vector[:, : liouvillian.molecule.states, : liouvillian.molecule.states]
    kept[:] = random.normal(size=kept.shape) + 1j * random.normal(size=kept.shape)
    return vector


@pytest.mark.parametrize("damping", [0, 0.2])
@pytest.mark.parametrize("cutoff", [0, 3, 6, 11, 19])
def test_a_solve_from_either_side_undoes_its_product_and_the_sides_are_transposed(cutoff, damping):
    hierarchy, z = Hierarchy(BATH, 0.49, 400, True), 0.3 + 0.5j
    molecule = Molecule(-1, 2.5, 0.7, 1.5, cutoff, 0.0, damping, 0.1)
    liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
    assert hierarchy.excited.inner < len(hierarchy.excited), "there are leaves"
    sweeper, vectors, products = Sweeper(liouvillian, complex, lambda: None), [], []
    for side in (0, 1):
        operator, vector = liouvillian.operator(complex, bool(side)), random_vector(liouvillian, side)
        product = operator.add_product(vector, liouvillian.zeros(complex), -z)
        solved = liouvillian.empty(complex)
        sweeper.lift(operator, -z, product)
        sweeper.finish(operator, -z, product, solved, 1e-9)
        np.testing.assert_allclose(solved, vector, atol=1e-7)
        vectors.append(vector)
        products.append(product)
    assert np.sum(vectors[1] * products[0]) == pytest.approx(np.sum(products[1] * vectors[0]), rel=1e-10)


def test_a_folded_sector_acts_as_the_whole_one_does_on_a_vector_with_both_spins_alike():
    molecule = Molecule(-1, 2.5, 0.7, 1.5, 3)
    hierarchies = [Hierarchy(BATH, 0.49, 900, alike) for alike in (True, False)]
    folded, whole = (Liouvillian(each, each.steady, molecule) for each in hierarchies)
    unfolding, vector = folded.sector.row(whole.sector.first, whole.sector.second), random_vector(folded, 0)
    np.testing.assert_allclose(
        (folded.operator(complex) @ vector)[unfolding],
        whole.operator(complex) @ vector[unfolding],
        atol=1e-11,
    )


@pytest.mark.parametrize("side", [4, 12, 40])
def test_an_overlap_in_single_precision_keeps_many_small_rows_beside_a_large_one(side):
    random = np.random.default_rng(side)
    one, other = (random.random((2, 400_000 // side**2, side, side)) * (1e-4 + 2e-4j)).astype(np.complex64)
    one[0, 0, 0], other[0, 0, 0], weights = 1, 1j, random.uniform(0.5, 1, len(one)).astype(np.float32)
    exact = np.einsum("r,rnm,rnm->", weights, one.astype(complex), other.astype(complex))
    assert overlap(flat(one), flat(other), weights) == pytest.approx(exact, rel=2e-6)
