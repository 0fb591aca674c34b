"""Bi-Lanczos: the continued fraction for ⟨left|(ω − iL)⁻¹|right⟩, and when to stop extending it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from amea.ci.model import Tick

Step = tuple[complex, complex, float, complex]
"""What step j yields, for left vectors w_j of length 1 with w_j iL = γ_j w_{j+1} + α_j w_j + β_j w_{j−1}:
α_j, β_j, γ_j, and the overlap of w_j with the Keldysh source."""


@njit(cache=True, fastmath=True, error_model="numpy")
def _evaluate(steps: np.ndarray, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first components of (ω − T)⁻¹e₁ and (ω − T)⁻¹·overlaps, by elimination from the last row up."""
    re, im, sum_re, sum_im = np.zeros((4, len(omega)))
    for j in range(len(steps) - 1, -1, -1):
        alpha, gamma, overlap = steps[j, 0], steps[j, 2].real, steps[j, 3]
        coupling = gamma * steps[j + 1, 1] if j + 1 < len(steps) else 0j
        for i in range(len(omega)):
            a = omega[i] - alpha.real - coupling.real * re[i] + coupling.imag * im[i]
            b = -alpha.imag - coupling.real * im[i] - coupling.imag * re[i]
            inverse = 1 / (a * a + b * b + 1e-300)
            re[i], im[i] = a * inverse, -b * inverse
            c, d = overlap.real + gamma * sum_re[i], overlap.imag + gamma * sum_im[i]
            sum_re[i], sum_im[i] = c * re[i] - d * im[i], c * im[i] + d * re[i]
    return re + 1j * im, sum_re + 1j * sum_im


@dataclass(frozen=True, eq=False)
class ContinuedFraction:
    """G^R and G^K at any frequency. `error` is how much G^R still moved, relative to itself."""

    weight: complex
    steps: np.ndarray
    error: float = 0.0

    def __call__(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        retarded, keldysh = _evaluate(self.steps, np.ascontiguousarray(omega, float))
        return self.weight * retarded, 2 * keldysh.imag


def converge(
    recurrence: Iterator[Step],
    weight: complex,
    omega: np.ndarray,
    tolerance: float,
    most_steps: int,
    tick: Tick,
) -> ContinuedFraction:
    """Extend the fraction until it is steady on `omega`; `weight` is ⟨left|right⟩.

    The recurrence ends early on a breakdown, or with γ = 0 when the Krylov space is exhausted. A single
    fraction can have a stray pole near the axis, so the steadiest one is returned and not the last.
    """
    steps = np.zeros((most_steps, 4), complex)
    history: list[np.ndarray] = []
    best, checkpoint = ContinuedFraction(weight, steps[:0], np.inf), 8
    for count, step in zip(range(1, most_steps + 1), recurrence, strict=False):
        steps[count - 1] = step
        if step[2] == 0:
            return ContinuedFraction(weight, steps[:count])
        tick(min(np.log(min(best.error, 1)) / np.log(tolerance), 1))
        if count < checkpoint:
            continue
        checkpoint += max(6, count // 16)
        retarded = _evaluate(steps[:count], omega)[0]
        changes = [np.max(np.abs(retarded - earlier) / np.abs(retarded)) for earlier in history[-3:]]
        error = float(np.median(changes)) if len(changes) == 3 else np.inf
        history.append(retarded)
        if error <= best.error:
            best = ContinuedFraction(weight, steps[:count], error)
        if error < tolerance:
            break
    return best
