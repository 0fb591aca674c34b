"""Bi-Lanczos: the continued fraction for ⟨left|(ω − iL)⁻¹|right⟩, and when to stop extending it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import zaxpy, zscal

from amea.kernels.compiling import kernel
from amea.kernels.simd import aligned_zeros
from amea.solvers.backend.model import Accuracy, Tick

MOST_STEPS = 2500
_MOST_STUCK = 20  # checkpoints in a row at which a fraction is steady, but misses a known value
_NOISE = 0.01  # of each element of a scrambled vector; more takes more steps

Product = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""(x, out) → out, after out += iL x."""

Step = tuple[complex, complex, float, complex, complex]
"""What step j yields, for left vectors w_j of length 1 with w_j iL = γ_j w_{j+1} + α_j w_j + β_j w_{j−1}:
α_j, β_j, γ_j, and the overlaps of w_j with the Keldysh source and with the truncation's defect."""


@kernel(fastmath=True, error_model="numpy")
def _evaluate(steps: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The first component of (ω − T)⁻¹b for b = e₁ and both lists of overlaps, eliminating from the end."""
    real, imaginary = np.zeros((3, len(omega))), np.zeros((3, len(omega)))
    re, im = real[0], imaginary[0]
    for j in range(len(steps) - 1, -1, -1):
        alpha, gamma = steps[j, 0], steps[j, 2].real
        coupling = gamma * steps[j + 1, 1] if j + 1 < len(steps) else 0j
        for i in range(len(omega)):
            a = omega[i] - alpha.real - coupling.real * re[i] + coupling.imag * im[i]
            b = -alpha.imag - coupling.real * im[i] - coupling.imag * re[i]
            inverse = 1 / (a * a + b * b + 1e-300)
            re[i], im[i] = a * inverse, -b * inverse
        for k in (1, 2):
            overlap, sum_re, sum_im = steps[j, 2 + k], real[k], imaginary[k]
            for i in range(len(omega)):
                c, d = overlap.real + gamma * sum_re[i], overlap.imag + gamma * sum_im[i]
                sum_re[i], sum_im[i] = c * re[i] - d * im[i], c * im[i] + d * re[i]
    return real + 1j * imaginary


def _evaluate_above_axis(steps: np.ndarray, z: complex) -> np.ndarray:
    return _evaluate(steps - np.array([1j * z.imag, 0, 0, 0, 0]), np.array([z.real]))[:, 0]


def improved_green(
    plain: np.ndarray, keldysh: np.ndarray, defect: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """G^R and Im G^K from ⟨left|(ω − iL)⁻¹|source⟩ for the three sources.

    G^R is divided by 1 − X, where X is the `defect`'s term; that adds X/G to Σ. G^K is scaled with Im G^R,
    which keeps the distribution function.
    """
    improved = plain / (1 - defect)
    return improved, 2 * keldysh.imag * (improved.imag / plain.imag if defect.any() else 1)


@dataclass(frozen=True, eq=False)
class ContinuedFraction:
    """G^R and Im G^K at any frequency. `error` is how much G^R still moved, relative to itself."""

    weight: complex
    steps: np.ndarray
    error: float = 0.0

    def __call__(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plain, keldysh, defect = _evaluate(self.steps, np.ascontiguousarray(omega, float))
        return improved_green(self.weight * plain, keldysh, defect)

    def above_axis(self, z: complex) -> complex:
        """The plain G^R at a complex frequency."""
        return complex(self.weight * _evaluate_above_axis(self.steps, z)[0])

    def estimator_shift(self, omega: np.ndarray) -> float:
        """The largest |X|."""
        return float(np.abs(_evaluate(self.steps, np.ascontiguousarray(omega, float))[2]).max())


class ScrambledFraction(ContinuedFraction):
    """From `scrambled`, whose steps hold the overlaps with the retarded source in the defect's place."""

    def __call__(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, keldysh, retarded = _evaluate(self.steps, np.ascontiguousarray(omega, float))
        return retarded, 2 * keldysh.imag

    def above_axis(self, z: complex) -> complex:
        return complex(_evaluate_above_axis(self.steps, z)[2])


def two_sided(
    add_product: Product,
    add_transposed: Product,
    left: np.ndarray,
    right: np.ndarray,
    keldysh: np.ndarray,
    defect: np.ndarray | None = None,
) -> Iterator[Step]:
    """The recurrence on flat vectors, with |w| = 1 and w·v = 1. In single precision it would break down."""
    length = float(np.linalg.norm(left))
    w, v, new_w, new_v = (aligned_zeros(right.shape, complex) for _ in range(4))
    w[:], v[:], beta = left / length, right * (length / (left @ right)), 0j
    del right
    while True:
        alpha = complex(w @ add_product(v, new_v))
        zaxpy(v, new_v, a=-alpha)
        zaxpy(w, add_transposed(w, new_w), a=-alpha)
        gamma = float(np.sqrt(np.vdot(new_w, new_w).real))
        lost = 0j if defect is None else length * complex(defect @ w)
        yield alpha, beta, gamma if gamma > 1e-11 else 0.0, length * complex(keldysh @ w), lost
        beta = complex(new_w @ new_v) / gamma
        if not 0 < abs(beta) < np.inf:
            return
        for vector, factor in ((new_w, 1 / gamma), (new_v, 1 / beta), (w, -beta), (v, -gamma)):
            zscal(factor, vector)
        w, v, new_w, new_v = new_w, new_v, w, v


def scrambled(
    add_product: Product, add_transposed: Product, left: np.ndarray, retarded: np.ndarray, keldysh: np.ndarray
) -> Iterator[Step]:
    """`two_sided` from a right vector with some noise, for a `ScrambledFraction`.

    With many sharp side bands G(t) all but vanishes until the phonon's period has passed. The plain
    recurrence nearly breaks down in that gap, and then rests on the side bands' smooth envelope.
    """
    noise = np.random.default_rng(0).normal(1, _NOISE, len(retarded))
    return two_sided(add_product, add_transposed, left, noise * retarded, keldysh, retarded)


def converge(
    recurrence: Iterator[Step],
    weight: complex,
    omega: np.ndarray,
    accuracy: Accuracy,
    tick: Tick,
    known: Mapping[complex, complex] | None = None,
    kind: type[ContinuedFraction] = ContinuedFraction,
) -> ContinuedFraction:
    """Extend the fraction until it is steady on `omega`; `weight` is ⟨left|right⟩.

    The recurrence ends early on a breakdown, or with γ = 0 when the Krylov space is exhausted. Any single
    fraction can have a stray pole near the axis. So a fraction counts as steady when it agrees with three of
    its recent predecessors, and the steadiest one is returned, not the last. It can also rest on a wrong
    answer for a while, so it must meet the `known` values of G^R, which were found in another way.
    """
    steps = np.zeros((MOST_STEPS, 5), complex)
    tolerance, allowance = accuracy.lanczos, accuracy.allowance(omega)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    best, checkpoint, stuck = kind(weight, steps[:0], np.inf), 8, 0
    for count, step in zip(range(1, MOST_STEPS + 1), recurrence, strict=False):
        steps[count - 1] = step
        if step[2] == 0:
            return kind(weight, steps[:count])
        tick(min(np.log(min(best.error, 1)) / np.log(tolerance), 1))
        if count < checkpoint:
            continue
        checkpoint += max(7, count // 30)
        fraction = kind(weight, steps[:count])
        retarded, keldysh = fraction(omega)
        keldysh_unit = np.abs(keldysh).max() * accuracy.keldysh / tolerance
        changes = [
            np.fmax(np.abs(retarded / old - 1), np.abs(keldysh - old_keldysh) / keldysh_unit) / allowance
            for old, old_keldysh in history[-7:-1]
        ]
        error = float(np.sort(np.max(changes, axis=1))[2]) if len(changes) > 2 else np.inf
        missed = [abs(fraction.above_axis(z) / value - 1) for z, value in (known or {}).items()]
        stuck = stuck + 1 if error < tolerance else 0
        error = max([error, *missed])
        history.append((retarded, keldysh))
        if error <= best.error:
            best = kind(weight, steps[:count], error)
        if error < tolerance or stuck > _MOST_STUCK:
            break
    return best
