"""One spin's Green's functions: G^R = ⟨I|c (ω − iL)⁻¹|c†ρ + ρc†⟩, and G^K from c†ρ − ρc†.

Always in double precision: in single, a near-breakdown makes Bi-Lanczos settle on a wrong answer.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import njit

from amea.kernels.compiling import kernel
from amea.kernels.simd import lanes_of, load, store, total, zero
from amea.solvers.backend.lanczos import ContinuedFraction, Step, converge
from amea.solvers.backend.model import Accuracy, Tick
from amea.solvers.ci.lindbladian import Lindbladian
from amea.solvers.ci.space import Sector
from amea.solvers.machine import usable_cpus

TWO_THREAD_BYTES = 4e6  # a shorter vector's product is not worth handing over


@njit(inline="always")
def _add_bilinear(re: Any, im: Any, w_re: Any, w_im: Any, b: np.ndarray, k: int) -> tuple:
    b_re, b_im = load(b, k, 1), load(b, k + b.shape[2], 1)
    return re + (w_re * b_re - w_im * b_im), im + (w_re * b_im + w_im * b_re)


@kernel()
def _overlaps(w: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[complex, complex, complex]:
    """w·a, w·b and w·c in one pass, without conjugation."""
    rows, _, width = w.shape
    a_re = a_im = b_re = b_im = c_re = c_im = zero(w, 1)
    for row in range(rows):
        for k in range(2 * width * row, 2 * width * row + width, lanes_of(w)):
            w_re, w_im = load(w, k, 1), load(w, k + width, 1)
            a_re, a_im = _add_bilinear(a_re, a_im, w_re, w_im, a, k)
            b_re, b_im = _add_bilinear(b_re, b_im, w_re, w_im, b, k)
            c_re, c_im = _add_bilinear(c_re, c_im, w_re, w_im, c, k)
    return total(a_re) + 1j * total(a_im), total(b_re) + 1j * total(b_im), total(c_re) + 1j * total(c_im)


@kernel()
def _orthogonalise(
    new_v: np.ndarray, v: np.ndarray, v_factor: complex, new_w: np.ndarray, w: np.ndarray, w_factor: complex
) -> tuple[complex, float, float]:
    """new_v −= v_factor·v and likewise for w, in one pass with new_w·new_v, |new_v| and |new_w|."""
    rows, _, width = v.shape
    re = im = v_square = w_square = zero(v, 1)
    for row in range(rows):
        for k in range(2 * width * row, 2 * width * row + width, lanes_of(v)):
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
    return complex(total(re), total(im)), np.sqrt(total(v_square)), np.sqrt(total(w_square))


def _has_second_core() -> bool:
    """Local workers have none: they start with NUMBA_NUM_THREADS=1."""
    return min(usable_cpus(), numba.config.NUMBA_NUM_THREADS) > 1  # type: ignore[attr-defined]


def _recurrence(
    lindbladian: Lindbladian,
    w: np.ndarray,
    v: np.ndarray,
    keldysh: np.ndarray,
    defect: np.ndarray | None,
    helper: Executor | None,
) -> Iterator[Step]:
    """Two-sided Lanczos from w and v. Vectors are never rescaled in memory; their lengths ride along.

    A `helper` takes the left product while this thread does the right one.
    """
    transposed = lindbladian.transposed()
    old_v, old_w = lindbladian.zeros(), lindbladian.zeros()
    overlap, v_norm, w_norm = _orthogonalise(v, old_v, 0j, w, old_w, 0j)
    first_norm, cosine = w_norm, overlap / (v_norm * w_norm)
    v_beta = w_beta = 0j
    old_v_norm = old_w_norm = 1.0
    while True:
        left_product = partial(transposed.apply, w, old_w, 1 / w_norm, -w_beta / old_w_norm)
        finish = helper.submit(left_product).result if helper else left_product
        lindbladian.apply(v, old_v, 1 / v_norm, -v_beta / old_v_norm)
        finish()
        alpha, source, lost = _overlaps(w, old_v, keldysh, keldysh if defect is None else defect)
        alpha, source = alpha / (w_norm * cosine), source * first_norm / w_norm
        lost = 0j if defect is None else lost * first_norm / w_norm
        old_v_norm, old_w_norm = v_norm, w_norm
        overlap, v_norm, w_norm = _orthogonalise(old_v, v, alpha / v_norm, old_w, w, alpha / w_norm)
        if min(v_norm, w_norm) < 1e-11:  # the Krylov space is exhausted
            yield alpha, w_beta, 0.0, source, lost
            return
        yield alpha, w_beta, w_norm, source, lost
        if not 0 < abs(overlap) < np.inf:
            return
        ratio, cosine = overlap / cosine, overlap / (v_norm * w_norm)
        v_beta, w_beta = ratio / v_norm, ratio / w_norm
        v, old_v, w, old_w = old_v, v, old_w, w


def green_function(
    lindbladian: Lindbladian,
    steady: Sector,
    state: np.ndarray,
    improved: bool,
    omega: np.ndarray,
    accuracy: Accuracy,
    tick: Tick,
) -> ContinuedFraction:
    """The continued fraction of the first spin, converged on `omega`.

    iL ξ̄₀ρ = [iL, ξ̄₀]ρ holds exactly, but not once ξ̄₀ρ has been cut down to the sector. The `improved`
    estimator, Σ = Σ_H + I − F²/G, puts that defect back.
    """
    keldysh = lindbladian.spins[0].keldysh
    retarded = lindbladian.add_particle(np.eye(len(keldysh))[0], steady, state)
    defect = None
    if improved:
        defect = lindbladian.commutator(steady, state)
        lindbladian.apply(retarded, defect, -1.0, 1 + 0j)
    left = lindbladian.zeros()
    lindbladian.pack(lindbladian.phonons.trace, left[0])  # row 0 is one particle on the impurity
    weight = complex(lindbladian.phonons.trace @ lindbladian.unpack(retarded[0]))
    keldysh_source = lindbladian.add_particle(keldysh, steady, state)
    with ThreadPoolExecutor(1) as thread:
        helper = thread if left.nbytes > TWO_THREAD_BYTES and _has_second_core() else None
        recurrence = _recurrence(lindbladian, left, retarded, keldysh_source, defect, helper)
        return converge(recurrence, weight, omega, accuracy, tick)
