"""The steady state: iL ρ = 0 with Tr ρ = 1, by preconditioned BiCGSTAB.

The reference state and the single excitations, which hold the slow phonon relaxation, are solved exactly.
The rest gets a symmetric Gauss-Seidel sweep with a damped diagonal. With Eisenstat's trick the sweep and
the product together cost one pass over the matrix.
"""

from __future__ import annotations

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.linalg import splu

from amea.ci import assembly, kernel
from amea.ci.lindbladian import Lindbladian
from amea.ci.model import Tick

_CHUNK = 4096  # single-precision sums are flushed to double this often
STATS = {}


@njit(cache=True, fastmath=True)
def _dots(a: np.ndarray, b: np.ndarray) -> tuple[float, float]:
    """a·b and a·a."""
    mixed = square = 0.0
    for start in range(0, len(a), _CHUNK):
        x, y = a[start : start + _CHUNK], b[start : start + _CHUNK]
        part_mixed = part_square = a.dtype.type(0)
        for i in range(len(x)):
            part_mixed += x[i] * y[i]
            part_square += x[i] * x[i]
        mixed, square = mixed + part_mixed, square + part_square
    return mixed, square


@njit(cache=True, fastmath=True)
def _subtract(r: np.ndarray, alpha: float, v: np.ndarray) -> None:
    for i in range(len(r)):
        r[i] -= alpha * v[i]


@njit(cache=True, fastmath=True)
def _advance(
    x: np.ndarray, r: np.ndarray, p: np.ndarray, v: np.ndarray, t: np.ndarray, alpha: float, omega: float
) -> None:
    """The end of a BiCGSTAB step; p is left as p − ωv."""
    for i in range(len(x)):
        x[i] += alpha * p[i] + omega * r[i]
        r[i] -= omega * t[i]
        p[i] -= omega * v[i]


@njit(cache=True, fastmath=True)
def _redirect(p: np.ndarray, beta: float, r: np.ndarray) -> None:
    for i in range(len(p)):
        p[i] = r[i] + beta * p[i]


class _Preconditioned:
    """(d + lower)⁻¹ iL (d + upper)⁻¹ d, where d is the exact head block and the damped diagonal."""

    def __init__(self, lindbladian: Lindbladian, damping: float) -> None:
        self.lindbladian = lindbladian
        self.head = head = lindbladian.sector.blocks[1, 0].stop
        self._upper, diagonal = assembly.triangle(*lindbladian.matrix, head, True)
        self._lower, _ = assembly.triangle(*lindbladian.matrix, head, False)
        self._diagonal = diagonal - lindbladian.complex_dtype.type(1j * damping)
        block = lindbladian.assembled(head)
        trace = sparse.csr_array(lindbladian.phonons.trace[None, :])
        trace.resize(block.shape)
        self._factors = splu((block + trace).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        self._work = lindbladian.zeros()

    def solve_head(self, source: np.ndarray, out: np.ndarray) -> None:
        self.lindbladian.pack(self._factors.solve(source.ravel()).reshape(source.shape), out[: self.head])

    def back_substitute(self, v: np.ndarray, out: np.ndarray) -> None:
        """out = (d + upper)⁻¹ d v, for a v that vanishes on the head."""
        self.lindbladian.sweep(kernel.BACKWARD, self._upper, self.head, self._diagonal, out, v, out)
        self.solve_head(-self.lindbladian.unpack(out[: self.head]), out)

    def apply(self, v: np.ndarray, out: np.ndarray) -> None:
        STATS["products"] = STATS.get("products", 0) + 1
        self.back_substitute(v, out)
        self._work[: self.head] = -out[: self.head]
        self.lindbladian.sweep(kernel.FORWARD, self._lower, self.head, self._diagonal, self._work, v, out)
        out[: self.head] = 0

    def forward_substitute(self, residual: np.ndarray, out: np.ndarray) -> None:
        """residual ← (d + lower)⁻¹ residual, for one that vanishes on the head; `out` is overwritten."""
        lindbladian = self.lindbladian
        kernel.divide(residual, self._diagonal, lindbladian.ladder, self.head)
        out[:] = self._work[: self.head] = 0
        lindbladian.sweep(kernel.FORWARD, self._lower, self.head, self._diagonal, self._work, residual, out)
        residual[self.head :] = out[self.head :]


def _bicgstab(
    system: _Preconditioned, residual: np.ndarray, reduction: float, steps: int, tick: Tick
) -> np.ndarray:
    """Solve until the residual has fallen by `reduction`, or the iteration breaks down or runs out.

    Hermiticity makes the spectrum symmetric about the real axis, so real coefficients lose nothing.
    """
    solution, direction, image, correction = (system.lindbladian.zeros() for _ in range(4))
    x, r, p, v, t = (vector.reshape(-1) for vector in (solution, residual, direction, image, correction))
    real = x.dtype.type
    shadow = r.copy()
    p[:] = r
    overlap, first = _dots(r, shadow)
    lowest = first
    for _ in range(steps):
        system.apply(direction, image)
        projection, _ = _dots(v, shadow)
        if not abs(projection) > 0:
            break
        alpha = overlap / projection
        _subtract(r, real(alpha), v)
        system.apply(residual, correction)
        mixed, square = _dots(t, r)
        omega = mixed / square if square > 0 else 0.0
        _advance(x, r, p, v, t, real(alpha), real(omega))
        previous, (overlap, norm) = overlap, _dots(r, shadow)
        if not (reduction**2 * first < norm < 1e10 * first and omega != 0 and overlap != 0):
            break
        lowest = min(lowest, norm)
        tick(np.log(lowest / first) / np.log(reduction**2))
        _redirect(p, real(overlap / previous * alpha / omega), r)
    return solution


def steady_state(
    lindbladian: Lindbladian, tolerance: float, damping: float, start: np.ndarray | None, tick: Tick,
    steps: int = 250,
) -> tuple[np.ndarray, float]:  # fmt: skip
    """The state and its true residual |iL ρ|, relative to that of the head block's own solution."""
    system = _Preconditioned(lindbladian, damping)
    head, trace = system.head, lindbladian.phonons.trace
    residual, work = lindbladian.zeros(), lindbladian.zeros()

    def settle(state: np.ndarray) -> float:
        """Make the head's equations hold, and leave −iL ρ in `residual`."""
        state[:head] = 0
        lindbladian.apply(state, residual, -1.0)
        source = lindbladian.unpack(residual[:head])
        source[0, 0] += 1
        system.solve_head(source, state)
        lindbladian.apply(state, residual, -1.0)
        norm = np.sqrt(_dots(residual.reshape(-1), residual.reshape(-1))[1])
        return float(norm + abs(trace @ lindbladian.unpack(state[0]) - 1))

    state = lindbladian.zeros()
    error = settle(state)
    scale = max(error, 0.1)  # a reference state that is nearly exact leaves only rounding errors
    if start is not None:
        state[:] = start
        error = settle(state)
    for _ in range(4):
        if not error > tolerance * scale:
            break
        residual[:head] = 0
        system.forward_substitute(residual, work)
        reduction = max(0.5 * tolerance * scale / error, 100 * np.finfo(lindbladian.dtype).eps)
        system.back_substitute(_bicgstab(system, residual, reduction, steps, tick), work)
        work += state
        new_error = settle(work)
        if not new_error < error:
            break
        state, work, error, slow = work, state, new_error, new_error > 0.3 * error
        if slow and error > 10 * tolerance * scale:
            break
    return state, error / scale
