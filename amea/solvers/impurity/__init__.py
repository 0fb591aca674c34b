"""An impurity solver for DMFT: any hybridization in, a self-energy out. docs/impurity.md describes it."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from amea.errors import AccuracyWarning
from amea.solvers.impurity.problem import read_problem
from amea.solvers.impurity.solution import ImpuritySolution
from amea.solvers.machine import one_blas_thread


def solve_impurity(
    omega: ArrayLike,
    hybridization: ArrayLike,
    *,
    U: float,
    level: float,
    temperature: float | None = None,
    im_keldysh_hybridization: ArrayLike | None = None,
    g: float = 0.0,
    omega_b: float | None = None,
    tolerance: float = 0.05,
    start: ImpuritySolution | None = None,
    warn: bool = True,
) -> ImpuritySolution:
    """Σ and G of H = ε n + U n↑n↓ + g n (b + b†) + ω_b b†b, coupled to any bath.

    `hybridization` is Δ^R on the rising grid `omega`. All energies share one unit of your choice.
    Give either the `temperature`, with the Fermi level at ω = 0, or `im_keldysh_hybridization`, which is
    Im Δ^K = 2 Im Δ^R (1 − 2f). `level` is the bare ε, and `U`, `g` and `omega_b` are as in a `Junction`.
    `tolerance` is the error of G that is allowed, as a share of its largest size.
    `start` is the result of a loop's last step, whose bath and sizes are kept while they serve.
    With `warn`, each of the result's warnings is also issued as an `AccuracyWarning`.

    Returns an `ImpuritySolution`. Input that makes no sense raises `InputError`.

    >>> import amea
    >>> omega = np.linspace(-4, 4, 201)
    >>> result = amea.solve_impurity(omega, 0.3 / (omega + 2j), U=1, level=-0.5, temperature=0.2)
    >>> print(f"{result.occupation:.2f} {result.self_energy[100].real:.2f}")
    1.00 0.50
    """
    from amea.solvers.impurity.refinement import refined  # Numba takes a second to import

    molecule = {"U": U, "level": level, "g": g, "omega_b": omega_b}
    problem = read_problem(omega, hybridization, molecule, temperature, im_keldysh_hybridization, start)
    with np.errstate(all="ignore"), one_blas_thread():
        result = refined(problem, tolerance, start)
    for text in result.warnings if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result
