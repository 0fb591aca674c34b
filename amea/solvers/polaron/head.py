"""Tier 0 of the steady state, which holds the slow relaxation, solved exactly together with tier 1."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import zgetrf

from amea.kernels.compiling import kernel
from amea.solvers.polaron.kernel import CODE_BITS, DOWN, UP
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.sector import CHARGES, OCCUPATIONS

MOST_DENSE = 500  # unknowns; beyond them the fastest coherences get only their diagonal
# So do those that turn faster than this many Γ, unless they are between near neighbours.
_SLOW_TURNING, _NEIGHBOURS = 6.0, 2
_FAST_WIDTH = 2.0  # in Γ: stands in for tier 1 there


@lru_cache(maxsize=32)
def _overlaps(molecule: Molecule) -> np.ndarray:
    """[a, b, n, k] is ⟨n|k⟩ for the oscillators of the charges a and b."""
    overlaps = molecule.displacements.mT[:, None] @ molecule.displacements
    overlaps[range(3), range(3)] = np.eye(molecule.states)
    return overlaps


@kernel(error_model="numpy")
def _paths(
    heads: int,
    lower: np.ndarray,
    loops: np.ndarray,
    charges: np.ndarray,
    diagonal: np.ndarray,
    own: np.ndarray,
) -> np.ndarray:
    """Σ U·L/D̃₁ over tier 1, with the axes [origin, end, left charge, right charge, k, l]."""
    sums = np.zeros((heads, heads, 3, 3, len(own), len(own)), np.complex128)
    for row in range(len(diagonal)):
        for k in range(len(own)):
            for l in range(len(own)):  # noqa: E741
                inverse = 1 / (diagonal[row] + own[k, l])
                for up in range(2):
                    for down in range(2):
                        place = lower[up, row], lower[down, row], charges[0, row], charges[1, row], k, l
                        sums[place] += loops[up, down, row] * inverse
    return sums


@kernel()
def _through(start: int, end: int, between: int, one: int, other: int, states: int) -> tuple[int, int]:
    """The range of k in which ⟨one|k⟩⟨k|other⟩ is not zero. An unchanged charge keeps its phonons."""
    if start == between:
        return one, one + (end != between or one == other)
    return (other, other + 1) if end == between else (0, states)


@kernel()
def _schur(
    paths: np.ndarray, overlaps: np.ndarray, charges: np.ndarray, n: np.ndarray, m: np.ndarray
) -> np.ndarray:
    """−U D̃₁⁻¹ L between the elements ρ[n, m] of the head's rows."""
    heads, count, states = len(charges), len(n), paths.shape[-1]
    matrix = np.zeros((heads * count, heads * count), np.complex128)
    for origin, end, left, right in np.ndindex(heads, heads, 3, 3):
        path, a, b = paths[origin, end, left, right], charges[origin], charges[end]
        if path[0, 0] == 0:
            continue
        into_left, out_left = overlaps[a, left], overlaps[b, left]
        into_right, out_right = overlaps[a, right], overlaps[b, right]
        for i in range(count):
            for j in range(count):
                ks, ls = _through(a, b, left, n[i], n[j], states), _through(a, b, right, m[i], m[j], states)
                total = 0j
                for k in range(ks[0], ks[1]):
                    for l in range(ls[0], ls[1]):  # noqa: E741
                        overlap = into_left[n[i], k] * out_left[n[j], k]
                        total += overlap * into_right[m[i], l] * out_right[m[j], l] * path[k, l]
                matrix[origin * count + i, end * count + j] -= total
    return matrix


@kernel(fastmath=True)
def _turned(bases: np.ndarray, rows: np.ndarray, side: int) -> np.ndarray:
    """BᵀρB for each of the head's rows, padded to `side`. They are real, with two floats for a number."""
    heads, states, _ = bases.shape
    turned, half = np.zeros((heads, side, 2 * side)), np.empty(2 * states)
    for row in range(heads):
        for n in range(states):
            half[:] = 0
            for k in range(states):
                for i in range(2 * states):
                    half[i] += bases[row, k, n] * rows[row, k, i]
            for m in range(states):
                real = imaginary = 0.0
                for k in range(states):
                    real += half[2 * k] * bases[row, k, m]
                    imaginary += half[2 * k + 1] * bases[row, k, m]
                turned[row, n, 2 * m], turned[row, n, 2 * m + 1] = real, imaginary
    return turned


@kernel(fastmath=True)
def _add_own_terms(
    own: np.ndarray, between_populations: np.ndarray, rho: np.ndarray, out: np.ndarray
) -> None:
    """out += (D₀ + |source⟩Tr)ρ, where `own` is as `Molecule.own_terms`."""
    heads, states, _ = rho.shape
    for row, n, m in np.ndindex(heads, states, states):
        out[row, n, m] += complex(own[0, n, m], -own[1, n, m]) * rho[row, n, m]
        if max(n, m) + 1 < states:
            out[row, n, m] += 1j * own[2, n, m] * rho[row, n + 1, m + 1]
        if min(n, m) > 0:
            out[row, n, m] += 1j * own[3, n, m] * rho[row, n - 1, m - 1]
    for row, n in np.ndindex(heads, states):
        for other, k in np.ndindex(heads, states):
            out[row, n, n] += between_populations[row * states + n, other * states + k] * rho[other, k, k]


@kernel(fastmath=True, error_model="numpy")
def _substitute(
    factors: np.ndarray, pivots: np.ndarray, slow: np.ndarray, diagonal: np.ndarray, vector: np.ndarray
) -> None:
    """Solves in place. `factors` is the transpose of LAPACK's, for the transposed `slow` part."""
    x = vector[slow]
    for i in range(len(x)):
        total = x[i]
        for j in range(i):
            total -= factors[i, j] * x[j]
        x[i] = total * (factors[i, i].conjugate() * (1 / (factors[i, i].real ** 2 + factors[i, i].imag ** 2)))
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, len(x)):
            total -= factors[i, j] * x[j]
        x[i] = total
    for i in range(len(x) - 1, -1, -1):
        x[i], x[pivots[i]] = x[pivots[i]], x[i]
    for i in range(len(vector)):
        vector[i] /= diagonal[i]
    for i in range(len(x)):
        vector[slow[i]] = x[i]


class _Elements:
    """Which of the head's elements are solved together, and all of S that depends on the molecule alone."""

    def __init__(self, molecule: Molecule, rows: int, gamma: float) -> None:
        states = molecule.states
        reach = max(math.ceil(_SLOW_TURNING * gamma / molecule.omega_b), _NEIGHBOURS)
        if rows * states**2 > MOST_DENSE:
            reach = min(reach, max(MOST_DENSE // (2 * rows * states), 1))
        is_slow = np.abs(np.subtract.outer(np.arange(states), np.arange(states))) <= reach
        self.n, self.m = n, m = np.array(np.nonzero(is_slow)).copy()
        self.slow = np.flatnonzero(np.tile(is_slow.ravel(), rows))
        self.populations = np.flatnonzero(np.tile(np.eye(states).ravel(), rows))
        on_diagonal = np.flatnonzero(np.tile(n == m, rows))
        self.slow_populations = np.ix_(on_diagonal, on_diagonal)
        ladder, decay, *_ = molecule.own_terms
        self.fast_diagonal = np.tile((ladder - 1j * (decay + _FAST_WIDTH * gamma)).ravel(), rows)
        ladder, decay, from_above, from_below = molecule.own_terms[:, n, m, None]
        step = np.where(n[:, None] - m[:, None] == n - m, n - n[:, None], states + 1)
        self.own = (ladder - 1j * decay) * (step == 0) + 1j * (
            from_above * (step == 1) + from_below * (step == -1)
        )


_shared_elements = lru_cache(maxsize=16)(_Elements)  # for all the solves of a curve


class Head:
    """S = D₀ − U D̃₁⁻¹ L + |source⟩Tr, in the molecule's eigenstates. The last term makes Tr ρ = 1.

    D₀ includes further `rates` between the populations, as `lines.rate_matrix` gives them.
    """

    def __init__(self, liouvillian: Liouvillian, gamma: float, rates: np.ndarray | None = None) -> None:
        sector, molecule = liouvillian.sector, liouvillian.molecule
        rows, states = sector.head, molecule.states
        self._molecule, self._elements = molecule, _shared_elements(molecule, rows, gamma)
        self.charges = CHARGES[0, sector.electrons[:rows]]
        self.multiplicity = np.where(sector.folded & (self.charges == 1), 2, 1)
        up, down = OCCUPATIONS[:, 0, sector.electrons[:rows]]
        self._states = up + 2 * down
        # [electron state, row] is 1 where the row stands for the state. A folded row stands for ↑ and ↓.
        same = self.charges == np.array([[0], [1], [1], [2]]) if sector.folded else np.eye(4)[:, self._states]
        self._stands_for = same.astype(float)
        self._rates = self._between_rows(np.zeros((4, states, 4, states)) if rates is None else rates)
        self._bases = molecule.displacements[self.charges]
        self._inverses = self._bases.mT.copy()
        self._trace = np.repeat(self.multiplicity, states)  # on the populations, as is the source
        self._source = -1j * gamma * self._trace / self._trace.sum()
        self._between_populations = 1j * self._rates + np.outer(self._source, self._trace)
        factors, self._pivots, _ = zgetrf(self._matrix(liouvillian).T, overwrite_a=True)
        self._factors = factors.T

    def _matrix(self, liouvillian: Liouvillian) -> np.ndarray:
        """The slow part of S."""
        sector, elements, between = liouvillian.sector, self._elements, liouvillian.sector.first_tier
        # A row of tier 1 has one mode, and a link down for each side.
        lower, codes = np.divmod(sector.links[sector.starts[between] + [[0], [1]]], 1 << CODE_BITS)
        loops = liouvillian.table[codes, UP][:, None] * liouvillian.table[codes, DOWN]
        diagonal = liouvillian.diagonal[between] - 1j * liouvillian.shifts[between]
        ladder, decay, *_ = self._molecule.own_terms
        charges = CHARGES.take(sector.electrons[between], axis=1)
        paths = _paths(sector.head, lower, loops, charges, diagonal, ladder - 1j * decay)
        matrix = _schur(paths, _overlaps(self._molecule), self.charges, elements.n, elements.m)
        for first in range(0, len(matrix), count := len(elements.n)):
            matrix[first : first + count, first : first + count] += elements.own
        matrix[elements.slow_populations] += self._between_populations
        return matrix

    def _between_rows(self, rates: np.ndarray) -> np.ndarray:
        folded = self._stands_for.T @ rates[self._states]
        return folded.reshape(len(folded) * folded.shape[1], -1)

    def eigenstates(self, vector: np.ndarray) -> np.ndarray:
        """The head's rows in the eigenstates of their charge, without padding."""
        rows = vector[: len(self.charges)].astype(complex, copy=False)
        return _turned(self._bases, rows.view(float), self._molecule.states).view(complex)

    def _stored(self, rho: np.ndarray) -> np.ndarray:
        """The reverse of `eigenstates`."""
        return _turned(self._inverses, rho.view(float), self._molecule.side).view(complex)

    def _stored_populations(self, populations: np.ndarray) -> np.ndarray:
        rho = np.zeros(self._bases.shape, complex)
        rho.put(self._elements.populations, populations)
        return self._stored(rho)

    def populations(self, state: np.ndarray) -> np.ndarray:
        """The diagonal of ρ_∅, with the axes [electron state, phonons]."""
        return self._stands_for @ self.eigenstates(state).diagonal(axis1=1, axis2=2).real

    def flow(self, state: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """What these rates add to iLρ."""
        populations = self.eigenstates(state).take(self._elements.populations)
        return self._stored_populations(1j * (self._between_rows(rates) @ populations))

    def defect(self, state: np.ndarray, trace: float) -> np.ndarray:
        """What the head's own rates add to iLρ, plus |source⟩(Tr ρ − trace)."""
        populations = self.eigenstates(state).take(self._elements.populations)
        missing = trace - self._trace @ populations
        return self._stored_populations(1j * (self._rates @ populations) - self._source * missing)

    def solve(self, vector: np.ndarray, state: np.ndarray | None = None) -> np.ndarray:
        """S⁻¹[vector + (D₀ + |source⟩Tr) state]."""
        rho, elements = self.eigenstates(vector), self._elements
        if state is not None:
            _add_own_terms(self._molecule.own_terms, self._between_populations, self.eigenstates(state), rho)
        _substitute(self._factors, self._pivots, elements.slow, elements.fast_diagonal, rho.ravel())
        return self._stored(rho)
