"""Σ^R and Im Σ^K on the real axis, from one Bi-Lanczos run for each spin that needs one."""

from __future__ import annotations

import numpy as np

from amea.backend.lanczos import ContinuedFraction, converge, two_sided
from amea.backend.model import Accuracy, Tick
from amea.polaron.hierarchy import Hierarchy
from amea.polaron.liouvillian import Liouvillian
from amea.polaron.molecule import Molecule


def green_function(
    hierarchy: Hierarchy, molecule: Molecule, state: np.ndarray, spin: int, omega: np.ndarray,
    accuracy: Accuracy, tick: Tick,
) -> ContinuedFraction:  # fmt: skip
    """G^R and Im G^K of the auxiliary system, converged on `omega`. `molecule` has `spin` first."""
    liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
    left = liouvillian.trace(np.complex128).ravel()
    retarded, keldysh = (hierarchy.source(state, spin, sign).ravel() for sign in (1, -1))
    products = [liouvillian.operator(np.complex128, transposed).add_product for transposed in (False, True)]
    recurrence = two_sided(products[0], products[1], left, retarded, keldysh)
    return converge(recurrence, left @ retarded, omega, accuracy, tick)


def self_energies(
    hierarchy: Hierarchy, level: float, omega: np.ndarray, greens: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Σ^R = 1/G₀ − 1/G and Im Σ^K = Im G^K/|G|² − Im Δ^K, all of the auxiliary system."""
    (retarded, keldysh), (empty, filled) = greens, hierarchy.bath.parts(omega)
    return np.array([
        omega - level - hierarchy.bath.hybridization(omega) - 1 / retarded,
        keldysh / np.abs(retarded) ** 2 - 2 * (filled - empty),
    ])  # fmt: skip
