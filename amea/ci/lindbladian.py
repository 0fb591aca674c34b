"""The superfermion Lindbladian in one CI sector, kept as fermion matrices times phonon factors.

With ξ̄ and ξ the modes of `amea.ci.space`, and y_j = ⟨c†_0 c_j⟩ in the reference state, the impurity's
operators are c = (e₀, y*)·ξ and c† = (e₀ − y, e₀)·ξ̄ on the left of ρ, and (e₀, y* − e₀)·ξ and
(−y, e₀)·ξ̄ on its right. The left vacuum is then the reference state's own dual.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from amea.ci import assembly, kernel
from amea.ci.model import AuxiliaryModel
from amea.ci.phonons import PhononBasis
from amea.ci.reference import impurity_correlations
from amea.ci.simd import REGISTER_BYTES, aligned_zeros
from amea.ci.space import Sector, SpinSpace

IDENTITY, MEAN, DIFFERENCE, QUADRATIC = range(4)


@dataclass(frozen=True, eq=False)
class SpinOperators:
    """One spin's operators as constant + ξ̄Mξ, in the order IDENTITY, MEAN, DIFFERENCE, QUADRATIC.

    MEAN is (n + ñ)/2 − `filling` and DIFFERENCE is n − ñ. QUADRATIC is this spin's part of iL at a given
    impurity level. `retarded` and `keldysh` are the amplitudes of c†ρ + ρc† and c†ρ − ρc†.
    """

    matrices: np.ndarray
    constants: np.ndarray
    filling: float
    retarded: np.ndarray
    keldysh: np.ndarray

    def on(self, space: SpinSpace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return assembly.one_body(space.states, space.index, self.matrices, self.constants)


def spin_operators(
    model: AuxiliaryModel, levels: tuple[float, float], phonons: PhononBasis
) -> tuple[SpinOperators, SpinOperators]:
    """Both spins' operators, in the modes of the non-interacting steady states at `levels`."""
    correlations = impurity_correlations(model, np.array(levels))
    fillings = correlations[:, 0].real
    impurity = np.eye(model.sites)[0]
    shifted_level = model.level - 2 * model.g**2 * phonons.shift_occupation / model.omega_b
    operators = []
    for spin, y in enumerate(correlations):
        create_left, create_right = np.concatenate([impurity - y, impurity]), np.concatenate([-y, impurity])
        left = np.outer(create_left, np.concatenate([impurity, y.conj()]))
        right = np.outer(create_right, np.concatenate([impurity, y.conj() - impurity]))  # ñ − 1
        difference = np.where(np.abs(left - right) > 1e-14 * np.abs(left), left - right, 0)
        damped = model.star[0].copy()
        damped[0, 0] = levels[spin]
        potential = shifted_level + model.U * fillings[1 - spin] - levels[spin]
        quadratic = block_diag(damped, damped.conj().T) + potential * difference
        matrices = np.array([0 * left, (left + right) / 2, difference, quadratic])
        constants = np.array([1, 0.5 - fillings[spin], -1, -damped.trace().conj() - potential])
        sources = create_left - create_right, create_left + create_right
        operators.append(SpinOperators(matrices, constants, fillings[spin], *sources))
    return operators[0], operators[1]


class Lindbladian:
    """iL = Σ_σ quadratic_σ + U(D↑S↓ + S↑D↓) + ω_b(n − m) + g(S − shift)(x − x̃) + gD(x + x̃)/2.

    S = (n + ñ)/2 and D = n − ñ. `matrix` holds the three fermion factors, interleaved row by row.
    """

    def __init__(
        self,
        model: AuxiliaryModel,
        sector: Sector,
        spins: tuple[SpinOperators, SpinOperators],
        phonons: PhononBasis,
        dtype: type[np.floating],
    ) -> None:
        self.sector, self.phonons, self.dtype = sector, phonons, dtype
        self.complex_dtype = np.result_type(dtype, np.complex64)
        lanes = REGISTER_BYTES // np.dtype(dtype).itemsize
        self.width = -(-phonons.size // lanes) * lanes
        self._shifts = np.array([-phonons.cutoff - 1, -1, 1, phonons.cutoff + 1])
        self._scratch = aligned_zeros((8 * self.width,), dtype)
        self._no_diagonal = np.zeros(0, self.complex_dtype)
        self._set_phonon_factors([*phonons.couplings(), sparse.diags_array(model.omega_b * phonons.ladder)])
        self.matrix = self._fermion_factors(model, spins)

    def _set_phonon_factors(self, factors: list[sparse.sparray]) -> None:
        self._phonon_factors = factors
        self._phonon_table = aligned_zeros((9, self.width), self.dtype)
        lines = [(factor, shift) for factor in factors[:2] for shift in self._shifts] + [(factors[2], 0)]
        for line, (factor, shift) in zip(self._phonon_table, lines, strict=True):
            entries = factor.diagonal(shift)
            line[max(-shift, 0) :][: len(entries)] = entries

    def _fermion_factors(self, model: AuxiliaryModel, spins: tuple[SpinOperators, SpinOperators]) -> tuple:
        g = model.g if self.phonons.cutoff else 0
        excess = spins[0].filling + spins[1].filling - self.phonons.shift_occupation
        terms = {
            (0, MEAN, IDENTITY): g, (0, IDENTITY, MEAN): g, (0, IDENTITY, IDENTITY): g * excess,
            (1, DIFFERENCE, IDENTITY): g, (1, IDENTITY, DIFFERENCE): g,
            (2, QUADRATIC, IDENTITY): 1, (2, IDENTITY, QUADRATIC): 1,
            (2, DIFFERENCE, MEAN): model.U, (2, MEAN, DIFFERENCE): model.U,
        }  # fmt: skip
        terms = {term: factor for term, factor in terms.items() if abs(factor) > 1e-12}
        sector = self.sector
        arguments = (
            np.array(list(terms)), np.array(list(terms.values()), float),
            spins[0].on(sector.first), spins[1].on(sector.second), sector.first.pairs, sector.second.pairs,
            sector.first_state, sector.second_state, sector.offsets,
        )  # fmt: skip
        starts, room = np.empty(assembly.PARTS * sector.size + 1, np.int64), 48 * sector.size
        while True:
            columns, values = np.empty(room, np.int32), np.empty(room, self.complex_dtype)
            if assembly.spin_products(*arguments, starts, columns, values):
                return starts, columns[: starts[-1]], values[: starts[-1]]
            room *= 2

    @property
    def ladder(self) -> np.ndarray:
        """ω_b(n − m), padded."""
        return self._phonon_table[-1]

    def zeros(self) -> np.ndarray:
        return aligned_zeros((self.sector.size, 2, self.width), self.dtype)

    def unpack(self, rows: np.ndarray) -> np.ndarray:
        """Rows of a vector as complex numbers, without the padding."""
        return rows[..., 0, : self.phonons.size].astype(float) + 1j * rows[..., 1, : self.phonons.size]

    def pack(self, values: np.ndarray, rows: np.ndarray) -> None:
        rows[..., 0, : self.phonons.size], rows[..., 1, : self.phonons.size] = values.real, values.imag

    def transposed(self) -> Lindbladian:
        other = copy.copy(self)
        other.matrix = assembly.transpose(*self.matrix)
        other._set_phonon_factors([factor.T for factor in self._phonon_factors])
        return other

    def apply(self, x: np.ndarray, out: np.ndarray, scale: float = 1.0, keep: complex = 0j) -> None:
        """out = scale·iL x + keep·out."""
        tables = self._phonon_table, self._shifts, self._scratch
        kernel.run_rows(kernel.PRODUCT, self.matrix, *tables, 0, self._no_diagonal, scale, keep, x, x, out)

    def sweep(
        self, mode: int, triangle: tuple, head: int, diagonal: np.ndarray,
        x: np.ndarray, v: np.ndarray, out: np.ndarray,
    ) -> None:  # fmt: skip
        """A Gauss-Seidel pass; see `kernel.run_rows`."""
        tables = self._phonon_table, self._shifts, self._scratch
        kernel.run_rows(mode, triangle, *tables, head, diagonal, 1.0, 0j, x, v, out)

    def assembled(self, rows: int) -> sparse.csr_array:
        """The leading block of `rows` fermion states, as one sparse matrix."""
        starts, columns, values = self.matrix
        starts = starts[: assembly.PARTS * rows + 1]
        entries = values[: starts[-1]].astype(complex), columns[: starts[-1]], starts
        parts = sparse.csr_array(entries, shape=(assembly.PARTS * rows, self.sector.size))[:, :rows]
        difference, mean, ladder = self._phonon_factors
        result = sparse.kron(sparse.eye_array(rows), ladder, "csr")
        for part, factor in enumerate([difference, mean, sparse.eye_array(self.phonons.size)]):
            result = result + sparse.kron(parts[part :: assembly.PARTS], factor, "csr")
        return result
