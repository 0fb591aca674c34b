"""One spin's Green's functions: G^R = ⟨I|c (ω − iL)⁻¹|c†ρ + ρc†⟩, and G^K from c†ρ − ρc†."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from amea.ci.lanczos import ContinuedFraction, Step, converge
from amea.ci.lindbladian import Lindbladian, SpinOperators
from amea.ci.model import Tick
from amea.ci.simd import REGISTER_BYTES, load, store, total, zero
from amea.ci.space import Sector

MOST_STEPS = 3000
_ROWS_PER_SUM = 16  # single-precision sums are flushed to double this often


@njit(cache=True)
def _bilinear(a: np.ndarray, b: np.ndarray) -> complex:
    """Σ a·b, without conjugation."""
    rows, _, width = a.shape
    result = 0j
    for first in range(0, rows, _ROWS_PER_SUM):
        re = im = zero(a, 1)
        for row in range(first, min(first + _ROWS_PER_SUM, rows)):
            for k in range(2 * width * row, 2 * width * row + width, REGISTER_BYTES // a.itemsize):
                a_re, a_im, b_re, b_im = (
                    load(a, k, 1),
                    load(a, k + width, 1),
                    load(b, k, 1),
                    load(b, k + width, 1),
                )
                re, im = re + (a_re * b_re - a_im * b_im), im + (a_re * b_im + a_im * b_re)
        result += complex(total(re), total(im))
    return result


@njit(cache=True)
def _orthogonalise(
    new_v: np.ndarray, v: np.ndarray, v_factor: complex, new_w: np.ndarray, w: np.ndarray, w_factor: complex
) -> tuple[complex, float, float]:
    """new_v −= v_factor·v and likewise for w, in one pass with new_w·new_v, |new_v| and |new_w|."""
    rows, _, width = v.shape
    overlap, v_norm, w_norm = 0j, 0.0, 0.0
    for first in range(0, rows, _ROWS_PER_SUM):
        re = im = v_square = w_square = zero(v, 1)
        for row in range(first, min(first + _ROWS_PER_SUM, rows)):
            for k in range(2 * width * row, 2 * width * row + width, REGISTER_BYTES // v.itemsize):
                x, y = load(v, k, 1), load(v, k + width, 1)
                a = load(new_v, k, 1) - x * v_factor.real + y * v_factor.imag
                b = load(new_v, k + width, 1) - y * v_factor.real - x * v_factor.imag
                x, y = load(w, k, 1), load(w, k + width, 1)
                c = load(new_w, k, 1) - x * w_factor.real + y * w_factor.imag
                d = load(new_w, k + width, 1) - y * w_factor.real - x * w_factor.imag
                store(new_v, k, a)
                store(new_v, k + width, b)
                store(new_w, k, c)
                store(new_w, k + width, d)
                re, im = re + (a * c - b * d), im + (a * d + b * c)
                v_square, w_square = v_square + (a * a + b * b), w_square + (c * c + d * d)
        overlap += complex(total(re), total(im))
        v_norm, w_norm = v_norm + total(v_square), w_norm + total(w_square)
    return overlap, np.sqrt(v_norm), np.sqrt(w_norm)


def _recurrence(
    lindbladian: Lindbladian, w: np.ndarray, v: np.ndarray, keldysh: np.ndarray
) -> Iterator[Step]:
    """Two-sided Lanczos from w and v. Vectors are never rescaled in memory; their lengths ride along."""
    transposed = lindbladian.transposed()
    old_v, old_w = lindbladian.zeros(), lindbladian.zeros()
    overlap, v_norm, w_norm = _orthogonalise(v, old_v, 0j, w, old_w, 0j)
    first_norm, cosine = w_norm, overlap / (v_norm * w_norm)
    v_beta = w_beta = 0j
    old_v_norm = old_w_norm = 1.0
    exhausted = 300 * np.finfo(lindbladian.dtype).eps
    while True:
        lindbladian.apply(v, old_v, 1 / v_norm, -v_beta / old_v_norm)
        transposed.apply(w, old_w, 1 / w_norm, -w_beta / old_w_norm)
        alpha = _bilinear(w, old_v) / (w_norm * cosine)
        source = _bilinear(w, keldysh) * first_norm / w_norm
        old_v_norm, old_w_norm = v_norm, w_norm
        overlap, v_norm, w_norm = _orthogonalise(old_v, v, alpha / v_norm, old_w, w, alpha / w_norm)
        if min(v_norm, w_norm) < exhausted * (1 + abs(alpha)):
            yield alpha, w_beta, 0.0, source
            return
        yield alpha, w_beta, w_norm, source
        if not 0 < abs(overlap) < np.inf:
            return
        ratio, cosine = overlap / cosine, overlap / (v_norm * w_norm)
        v_beta, w_beta = ratio / v_norm, ratio / w_norm
        v, old_v, w, old_w = old_v, v, old_w, w


def _add_particle(
    lindbladian: Lindbladian, amplitudes: np.ndarray, steady: Sector, state: np.ndarray, spin: int
) -> np.ndarray:
    """Σ amplitudes·ξ̄ applied to `spin` of the steady state; that spin comes first in the result."""
    target, result = lindbladian.sector, lindbladian.zeros()
    creation = target.first.creation(amplitudes, steady.first)
    for own, other in steady.blocks:
        block = steady.block(state, other, own).swapaxes(0, 1) if spin else steady.block(state, own, other)
        for pairs in (own, own - 1):  # a particle is added, or a hole filled
            if (pairs, other) not in target.blocks or not block.size:
                continue
            matrix = creation[target.first.span(pairs), steady.first.span(own)]
            if matrix.nnz:
                out = target.block(result, pairs, other)
                values = matrix @ lindbladian.unpack(block).reshape(len(block), -1)
                lindbladian.pack(lindbladian.unpack(out) + values.reshape(*out.shape[:2], -1), out)
    return result


def green_function(
    lindbladian: Lindbladian, operators: SpinOperators, steady: Sector, state: np.ndarray, spin: int,
    omega: np.ndarray, tolerance: float, tick: Tick,
) -> ContinuedFraction:  # fmt: skip
    """The continued fraction of `spin`, converged on `omega`. `lindbladian` has that spin first."""
    retarded, keldysh = (
        _add_particle(lindbladian, amplitudes, steady, state, spin)
        for amplitudes in (operators.retarded, operators.keldysh)
    )
    left = lindbladian.zeros()
    lindbladian.pack(lindbladian.phonons.trace, left[0])  # row 0 is one particle on the impurity
    weight = _bilinear(left, retarded)
    return converge(
        _recurrence(lindbladian, left, retarded, keldysh), weight, omega, tolerance, MOST_STEPS, tick
    )
