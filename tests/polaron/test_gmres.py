"""GMRES against a direct solve."""

import numpy as np
import pytest

from amea.kernels.gmres import Gmres
from amea.solvers.polaron.liouvillian import flat

SIZE = 80


def system(seed):
    random = np.random.default_rng(seed)
    matrix = np.eye(SIZE) + 0.045 * random.normal(size=(SIZE, SIZE, 2)) @ [1, 1j]
    return matrix, random.normal(size=(SIZE, 2)) @ [1, 1j]


def solved(matrix, source, goal, restart=50, guess=None):
    """The solution, its residual, and the steps."""
    steps = []

    def apply(v, out):
        steps.append(np.matmul(matrix, v.view(source.dtype), out.view(source.dtype)))

    solver = Gmres(2 * SIZE, flat(source).dtype, restart)
    found, residual = solver.solve(apply, flat(source), goal, 200, None if guess is None else flat(guess))
    return found.view(source.dtype), residual, len(steps)


@pytest.mark.parametrize("restart", [5, 50])
@pytest.mark.parametrize("guess", [None, np.ones(SIZE, complex)])
def test_it_solves_a_random_system_even_from_a_useless_guess(restart, guess):
    matrix, source = system(restart)
    found, residual, _ = solved(matrix, source, 1e-10, restart, guess)
    assert residual <= 1e-10
    np.testing.assert_allclose(found, np.linalg.solve(matrix, source), atol=1e-9)


def test_a_guess_counts_whatever_its_scale():
    matrix, source = system(0)
    exact = np.linalg.solve(matrix, source)
    found, _, steps = solved(matrix, source, 1e-8, guess=(3 - 2j) * exact)
    assert steps == 1
    np.testing.assert_allclose(found, exact, atol=1e-9)


def test_a_few_huge_eigenvalues_do_not_stall_it_in_single_precision():
    matrix, source = system(1)
    matrix[:3] *= [[3e2], [1e3], [3e3]]
    rough = solved(matrix.astype(np.complex64), source.astype(np.complex64), 1e-3)
    assert rough[2] <= solved(matrix, source, 1e-3)[2] + 3
