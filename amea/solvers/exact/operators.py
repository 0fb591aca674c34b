"""One spin's and the phonon's operators, from QuSpin, straight from the paper's equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from amea.errors import InputError
from amea.solvers.backend.model import AuxiliaryModel
from amea.solvers.backend.phonons import PhononBasis

try:
    from quspin.basis import boson_basis_1d, spinless_fermion_basis_1d
    from quspin.operators import hamiltonian
except ImportError as error:
    raise InputError(f"backend 'exact' needs QuSpin, the package's [exact] extra: {error}") from error


def _operator(basis: Any, name: str, coefficients: np.ndarray) -> sparse.csr_array:
    couplings = [[coefficients[index], *index] for index in np.ndindex(coefficients.shape)]
    checks = {"check_herm": False, "check_symm": False, "check_pcon": False}
    return sparse.csr_array(
        hamiltonian([[name, couplings]], [], basis=basis, dtype=np.complex128, **checks).tocsr()
    )


@dataclass(frozen=True, eq=False)
class Spin:
    """Operators on one spin's states with no or one `added` particle, in the mean-field eigenbasis."""

    added: np.ndarray
    pairs: np.ndarray
    identity: sparse.csr_array
    quadratic: sparse.csr_array
    density: sparse.csr_array
    tilde_density: sparse.csr_array
    annihilation: sparse.csr_array
    retarded_source: sparse.csr_array
    keldysh_source: sparse.csr_array

    def states(self, added: int, pairs: int) -> np.ndarray:
        return np.flatnonzero((self.added == added) & (self.pairs == pairs))


def spin(model: AuxiliaryModel, reference_level: float, true_level: float) -> Spin:
    """h = [[E + iΩ, 2Γ⁽²⁾], [−2Γ⁽¹⁾, E − iΩ]] acts on (c, c̃†). The reference fills Im ε > 0."""
    sites, energy, imbalance = model.sites, model.energy.copy(), model.gain - model.loss
    energy[0, 0] = reference_level
    h = np.block([[energy + 1j * imbalance, 2 * model.gain], [-2 * model.loss, energy - 1j * imbalance]])
    levels, modes = np.linalg.eig(h)
    inverse, filled = np.linalg.inv(modes), levels.imag > 0
    basis = spinless_fermion_basis_1d(2 * sites, Nf=[sites, sites + 1])

    def count(weights: np.ndarray) -> np.ndarray:
        return np.rint(_operator(basis, "n", weights.astype(complex)).diagonal().real).astype(int)

    one = sparse.eye_array(basis.Ns, format="csr")
    density = _operator(basis, "+-", np.outer(inverse[:, 0], modes[0]))
    tilde_density = one - _operator(basis, "+-", np.outer(inverse[:, sites], modes[sites]))
    mean_field = _operator(basis, "n", levels) - levels[filled].sum() * one
    return Spin(
        added=count(np.ones(2 * sites)) - sites,
        pairs=sites - count(filled),
        identity=one,
        quadratic=mean_field + (true_level - reference_level) * (density - tilde_density),
        density=density,
        tilde_density=tilde_density,
        annihilation=_operator(basis, "-", modes[0]),
        retarded_source=_operator(basis, "+", inverse[:, 0] - 1j * inverse[:, sites]),  # ⟨I|c† = i⟨I|c̃
        keldysh_source=_operator(basis, "+", inverse[:, 0] + 1j * inverse[:, sites]),
    )


def phonon(phonons: PhononBasis) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
    """b†b − b̃†b̃, b + b† and b̃ + b̃†, on the states (n, m) in rising order."""
    if phonons.cutoff == 0:
        return (sparse.csr_array((1, 1)),) * 3
    basis = boson_basis_1d(2, sps=phonons.cutoff + 1)
    one, two = (_operator(basis, "-", np.eye(2, dtype=complex)[site])[::-1, ::-1] for site in (0, 1))
    ladder = one.T @ one - two.T @ two
    if phonons.thermal_number is None:
        return ladder, one + one.T, two + two.T
    # b = ψ₁ + rψ̄₂, b̃† = ψ₁ + ψ̄₂, b† = (ψ̄₁ + ψ₂)/(1 − r), b̃ = (rψ̄₁ + ψ₂)/(1 − r)
    r = phonons.thermal_number / (1 + phonons.thermal_number)
    return ladder, one + r * two.T + (one.T + two) / (1 - r), one + two.T + (r * one.T + two) / (1 - r)
