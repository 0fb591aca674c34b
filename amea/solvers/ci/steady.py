"""The steady state: iL ρ = 0 with Tr ρ = 1.

The reference state and the single excitations, which hold the slow phonon relaxation, are solved exactly.
The rest gets a symmetric Gauss-Seidel sweep with a damped diagonal. With Eisenstat's trick the sweep and
the product together cost one pass over the matrix, and ρ = ρ† halves that and makes the problem real.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from amea.kernels import idr
from amea.solvers.backend.model import Tick
from amea.solvers.ci import assembly, kernel
from amea.solvers.ci.lindbladian import Lindbladian
from amea.solvers.ci.space import HermitianSector

MOST_PRODUCTS = {np.float32: 350, np.float64: 900}  # single precision has double to fall back on


class _Preconditioned:
    """(d + lower)⁻¹ iL (d + upper)⁻¹ d, where d is the exact head block and the damped diagonal."""

    def __init__(self, lindbladian: Lindbladian, space: HermitianSector, damping: float) -> None:
        self.lindbladian, self.head = lindbladian, space.head
        starts, columns, values = lindbladian.matrix
        self._upper, diagonal = assembly.triangle(starts, columns, values, space.partner, space.head, True)
        self._lower, _ = assembly.triangle(starts, columns, values, space.partner, space.head, False)
        self._diagonal = diagonal - lindbladian.complex_dtype.type(1j * damping)
        self._sweep = space.head, self._diagonal, space.partner, space.sign
        self._own_partners = np.flatnonzero(space.partner == np.arange(space.sector.size))
        block = lindbladian.assembled(space.head)
        trace = sparse.csr_array(lindbladian.phonons.trace[None, :])  # added to the first row
        trace.resize(block.shape)
        try:
            self._factors = splu((block + trace).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        self._t, self._u = (lindbladian.zeros(space.sector.size) for _ in range(2))

    def solve_head(self, source: np.ndarray, out: np.ndarray) -> None:
        self.lindbladian.pack(self._factors.solve(source.ravel()).reshape(source.shape), out[: self.head])

    def back_substitute(self, v: np.ndarray) -> np.ndarray:
        """(d + upper)⁻¹ d v on all rows, for a v that vanishes on the head. The next call overwrites it."""
        t, v = self._t, v.reshape(-1, *self._t.shape[1:])
        self.lindbladian.run(kernel.BACKWARD, self._upper, self._sweep, t, v, v, v)
        self.solve_head(-self.lindbladian.unpack(t[: self.head]), t)
        return t

    def _forward(self, v: np.ndarray, out: np.ndarray) -> None:
        self._u[: self.head] = -self._t[: self.head]
        v, out = (vector.reshape(-1, *self._t.shape[1:]) for vector in (v, out))
        self.lindbladian.run(kernel.FORWARD, self._lower, self._sweep, self._u, v, self._t, out)
        out[: self.head] = 0
        # A row that is its own partner must stay Hermitian to the last bit, or the rest of it grows.
        rows = self.lindbladian.unpack(out[self._own_partners])
        mean = (rows + rows[:, self.lindbladian.swapped].conj()) / 2
        out[self._own_partners, :, : mean.shape[1]] = np.stack([mean.real, mean.imag], axis=1)

    def apply(self, v: np.ndarray, out: np.ndarray) -> None:
        self.back_substitute(v)
        self._forward(v, out)

    def forward_substitute(self, residual: np.ndarray) -> None:
        """residual ← (d + lower)⁻¹ residual, for one that vanishes on the head."""
        kernel.divide(residual, self._diagonal, self.lindbladian.ladder, self.head)
        self._t[:] = 0
        self._forward(residual, residual)


def steady_state(
    lindbladian: Lindbladian,
    space: HermitianSector,
    tolerance: float,
    damping: float,
    start: np.ndarray | None,
    tick: Tick,
    patience: int | None = None,
) -> tuple[np.ndarray, float]:
    """The state and its true residual |iL ρ|, relative to that of the head block's own solution."""
    system = _Preconditioned(lindbladian, space, damping)
    residual, head = lindbladian.zeros(), space.head
    flat = residual.reshape(-1)

    def settle(state: np.ndarray) -> float:
        """Make the head's equations hold, and leave −iL ρ in `residual`."""
        state[:head] = residual[:] = 0
        lindbladian.apply(state, residual[:head], -1.0)
        source = lindbladian.unpack(residual[:head])
        source[0, 0] += 1
        system.solve_head(source, state)
        lindbladian.apply(state, residual, -1.0)
        trace = lindbladian.phonons.trace @ lindbladian.unpack(state[0])
        return float(np.sqrt(idr.squared_norm(flat)) + abs(trace - 1))

    state = lindbladian.zeros(space.sector.size)
    error = settle(state)
    # Bounded, since the head's solution may be nearly exact, or wild.
    scale = float(np.clip(error, 0.1, 10))
    if start is not None:
        state[..., : lindbladian.phonons.size] = start
        error = settle(state)
    for _ in range(4):
        if not error > tolerance * scale:
            break
        system.forward_substitute(residual)
        reduction = max(0.5 * tolerance * scale / error, 100 * np.finfo(lindbladian.dtype).eps)
        trial = system.back_substitute(
            idr.solve(system.apply, flat, reduction, MOST_PRODUCTS[lindbladian.dtype], tick, patience)
        )
        trial += state
        before, after = error, settle(trial)
        if after < before:
            state[:], error = trial, after
        if not after < max(0.03 * before, min(0.5 * before, 10 * tolerance * scale)):
            break  # restarts mend a near miss, not a stalled iteration
    return state, error / scale
