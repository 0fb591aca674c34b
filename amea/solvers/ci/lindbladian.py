"""The superfermion Lindbladian in one CI sector, kept as fermion matrices times phonon factors.

With ξ̄ and ξ the modes of `amea.solvers.ci.space`, and y_j = ⟨c†_0 c_j⟩ in the reference state, the impurity's
operators are c = (e₀, y*)·ξ and c† = (e₀ − y, e₀)·ξ̄ on the left of ρ, and (e₀, y* − e₀)·ξ and
(−y, e₀)·ξ̄ on its right. The left vacuum is then the reference state's own dual.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from amea.kernels.simd import REGISTER_BYTES, aligned_zeros
from amea.solvers.backend.model import AuxiliaryModel
from amea.solvers.backend.phonons import PhononBasis
from amea.solvers.backend.reference import impurity_correlations
from amea.solvers.ci import assembly, kernel
from amea.solvers.ci.space import Sector, SpinSpace

IDENTITY, MEAN, DIFFERENCE, QUADRATIC = range(4)

Terms = dict[tuple[int, int, int], float]
"""(phonon factor, first spin's operator, second spin's operator) → coefficient."""


@dataclass(frozen=True, eq=False)
class SpinOperators:
    """One spin's operators as constant + ξ̄Mξ, in the order IDENTITY, MEAN, DIFFERENCE, QUADRATIC.

    MEAN is (n + ñ)/2 − `filling` and DIFFERENCE is n − ñ. QUADRATIC is this spin's part of iL at a given
    impurity level. `keldysh` holds the amplitudes of c†ρ − ρc†; those of c†ρ + ρc† are ξ̄₀ alone.
    """

    matrices: np.ndarray
    constants: np.ndarray
    filling: float
    keldysh: np.ndarray

    def on(self, space: SpinSpace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return assembly.one_body(space.states, space.index, self.matrices, self.constants)


Spins = tuple[SpinOperators, SpinOperators]


def spin_operators(model: AuxiliaryModel, levels: tuple[float, float], phonons: PhononBasis) -> Spins:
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
        operators.append(SpinOperators(matrices, constants, fillings[spin], create_left + create_right))
    return operators[0], operators[1]


def _terms(model: AuxiliaryModel, spins: Spins, phonons: PhononBasis) -> Terms:
    g = model.g if phonons.cutoff else 0
    excess = spins[0].filling + spins[1].filling - phonons.shift_occupation
    terms = {
        (0, MEAN, IDENTITY): g, (0, IDENTITY, MEAN): g, (0, IDENTITY, IDENTITY): g * excess,
        (1, DIFFERENCE, IDENTITY): g, (1, IDENTITY, DIFFERENCE): g,
        (2, QUADRATIC, IDENTITY): 1, (2, IDENTITY, QUADRATIC): 1,
        (2, DIFFERENCE, MEAN): model.U, (2, MEAN, DIFFERENCE): model.U,
    }  # fmt: skip
    return {term: factor for term, factor in terms.items() if abs(factor) > 1e-12}


class Lindbladian:
    """iL = Σ_σ quadratic_σ + U(D↑S↓ + S↑D↓) + ω_b(n − m) + g(S − shift)(x − x̃) + gD(x + x̃)/2.

    S = (n + ñ)/2 and D = n − ñ. `matrix` holds the three fermion factors, interleaved row by row.
    Only the sector's first `rows` are computed, by default all.
    """

    def __init__(
        self,
        model: AuxiliaryModel,
        sector: Sector,
        spins: Spins,
        phonons: PhononBasis,
        dtype: type[np.floating],
        rows: int | None = None,
    ) -> None:
        self.sector, self.phonons, self.dtype = sector, phonons, dtype
        self.rows = rows or sector.size
        self.complex_dtype = np.result_type(dtype, np.complex64)
        lanes = REGISTER_BYTES // np.dtype(dtype).itemsize
        self.width = -(-phonons.size // lanes) * lanes
        self._shifts = np.array([-phonons.cutoff - 1, -1, 1, phonons.cutoff + 1])
        self._scratch = aligned_zeros((8 * self.width,), dtype)
        self.swapped = np.arange(phonons.size, dtype=np.uint32).reshape(phonons.cutoff + 1, -1).T.flatten()
        self._no_sweep = 0, np.zeros(0, self.complex_dtype), np.zeros(0, np.int32), np.zeros(0, np.int8)
        self._set_phonon_factors([*phonons.couplings(), sparse.diags_array(model.omega_b * phonons.ladder)])
        self.spins, self._terms = spins, _terms(model, spins, phonons)
        self.matrix = self._fermion_factors(self._terms, spins[0].on(sector.first), sector)

    def _set_phonon_factors(self, factors: list[sparse.sparray]) -> None:
        self._phonon_factors = factors
        self._phonon_table = aligned_zeros((9, self.width), self.dtype)
        lines = [(factor, shift) for factor in factors[:2] for shift in self._shifts] + [(factors[2], 0)]
        for line, (factor, shift) in zip(self._phonon_table, lines, strict=True):
            entries = factor.diagonal(shift)
            line[max(-shift, 0) :][: len(entries)] = entries

    def _fermion_factors(self, terms: Terms, first: tuple, source: Sector) -> tuple:
        target = self.sector
        second = max(
            target.second, source.second, key=lambda space: len(space.states)
        )  # begins with the other
        arguments = (
            np.array(list(terms)),
            np.array(list(terms.values()), float),
            first,
            self.spins[1].on(second),
            (target.first_state[: self.rows], target.second_state[: self.rows]),
            (source.first.pairs, second.pairs, source.offsets, source.rows),
        )
        starts, room = np.empty(assembly.PARTS * self.rows + 1, np.int64), 48 * self.rows
        while True:
            columns, values = np.empty(room, np.int32), np.empty(room, self.complex_dtype)
            if assembly.spin_products(*arguments, starts, columns, values):
                return starts, columns[: starts[-1]], values[: starts[-1]]
            room *= 2

    def _transfer(
        self, terms: Terms, amplitudes: np.ndarray, source: Sector, state: np.ndarray
    ) -> np.ndarray:
        first = assembly.creation(self.sector.first.states, source.first.index, np.array(amplitudes, complex))
        out = self.zeros()
        matrix = self._fermion_factors(terms, first, source)
        self.run(kernel.TRANSFER, matrix, self._no_sweep, state, state, state, out)
        return out

    def add_particle(self, amplitudes: np.ndarray, source: Sector, state: np.ndarray) -> np.ndarray:
        """Σ amplitudes·ξ̄ on the first spin of a `state` of the `source` sector."""
        return self._transfer({(2, 0, IDENTITY): 1}, amplitudes[None], source, state)

    def commutator(self, source: Sector, state: np.ndarray) -> np.ndarray:
        """[iL, ξ̄₀] on such a state. For each one-body factor, [ξ̄Mξ, ξ̄₀] = Σ M_a0 ξ̄_a."""
        return self._transfer(self._terms, self.spins[0].matrices[:, :, 0], source, state)

    @property
    def ladder(self) -> np.ndarray:
        """ω_b(n − m), padded."""
        return self._phonon_table[-1]

    def zeros(self, rows: int | None = None) -> np.ndarray:
        return aligned_zeros((rows or self.rows, 2, self.width), self.dtype)

    def unpack(self, rows: np.ndarray) -> np.ndarray:
        """Rows of a vector as complex numbers, without the padding."""
        return rows[..., 0, : self.phonons.size].astype(float) + 1j * rows[..., 1, : self.phonons.size]

    def pack(self, values: np.ndarray, rows: np.ndarray) -> None:
        rows[..., 0, : self.phonons.size], rows[..., 1, : self.phonons.size] = values.real, values.imag

    def transposed(self) -> Lindbladian:
        other = copy.copy(self)
        other.matrix = assembly.transpose(*self.matrix)
        other._scratch = aligned_zeros(self._scratch.shape, self.dtype)  # both may run at once
        other._set_phonon_factors([factor.T for factor in self._phonon_factors])
        return other

    def apply(self, x: np.ndarray, out: np.ndarray, scale: float = 1.0, keep: complex = 0j) -> None:
        """out = scale·iL x + keep·out."""
        self.run(kernel.PRODUCT, self.matrix, self._no_sweep, x, x, x, out, scale, keep)

    def run(
        self,
        mode: int,
        matrix: tuple,
        sweep: tuple,
        x: np.ndarray,
        v: np.ndarray,
        t: np.ndarray,
        out: np.ndarray,
        scale: float = 1.0,
        keep: complex = 0j,
    ) -> None:
        """A pass over any fermion matrix with these phonon factors; see `kernel.run_rows`."""
        tables = self._phonon_table, self._shifts, self.swapped, self._scratch
        kernel.run_rows(mode, matrix, tables, sweep, scale, keep, x, v, t, out)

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
