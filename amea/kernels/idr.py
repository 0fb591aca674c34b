"""IDR(s), the Krylov method of Sonneveld and van Gijzen, for long real vectors.

It needs fewer products than BiCGSTAB and stalls far less often on the Lindbladian's weakly damped modes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amea.kernels.compiling import kernel
from amea.kernels.simd import aligned_zeros

SHADOWS = 4
VECTORS = 2 * SHADOWS + 3
_CHUNK = 1024  # floats that pass through the first-level cache together


@kernel(fastmath=True)
def squared_norm(a: np.ndarray) -> float:
    """Σa², with the chunks summed in double precision."""
    square = 0.0
    for start in range(0, len(a), _CHUNK):
        chunk, part = a[start : start + _CHUNK], a.dtype.type(0)
        for i in range(len(chunk)):
            part += chunk[i] * chunk[i]
        square += part
    return square


@kernel(fastmath=True)
def _recombine(stack: np.ndarray, targets: np.ndarray, coefficients: np.ndarray) -> float:
    """stack[target] = coefficients·stack for each target in turn, in one pass. Returns |last target|²."""
    buffer, square = np.empty(_CHUNK, stack.dtype), 0.0
    for start in range(0, stack.shape[1], _CHUNK):
        total = buffer[: min(_CHUNK, stack.shape[1] - start)]
        for line, target in enumerate(targets):
            total[:] = 0
            for row in range(len(stack)):
                if coefficients[line, row] != 0:
                    factor, source = stack.dtype.type(coefficients[line, row]), stack[row, start:]
                    for i in range(len(total)):
                        total[i] += factor * source[i]
            out = stack[target, start:]
            for i in range(len(total)):
                out[i] = total[i]
        square += squared_norm(total)
    return square


def solve(
    apply: Callable[[np.ndarray, np.ndarray], None],
    source: np.ndarray,
    reduction: float,
    products: int,
    tick: Callable[[float], None],
    patience: int | None = None,
) -> np.ndarray:
    """x with Ax ≈ `source`, once the residual has fallen by `reduction` or the iteration fails or runs out.

    `apply(v, out)` sets out = Av. The caller checks the true residual. With `patience`, the residual must
    fall to a quarter within so many products.
    """
    s, stack = SHADOWS, aligned_zeros((VECTORS, len(source)), source.dtype)
    directions, images = np.arange(s), s + np.arange(s)
    work, solution, residual = range(2 * s, VECTORS)
    stack[residual] = source
    # The shadow vectors may be any at all, so they cover only the front: the lowest excitations.
    front = min(len(source), max(len(source) // 8, 20_000))
    shadows = np.random.default_rng(0).random((s, front), source.dtype) - source.dtype.type(0.5)
    unit, moments, omega = np.eye(VECTORS), np.eye(s), 1.0
    first = lowest = square = squared_norm(source)
    for step in range(products):
        if not reduction**2 * first < square < 1e12 * first:
            break
        lowest = min(lowest, square)
        if step == patience and lowest > first / 16:
            break
        tick(np.log(lowest / first) / np.log(reduction**2))
        k = step % (s + 1)
        if k == s:
            apply(stack[residual], stack[work])
            # The minimising ω can be near zero, which would cost the next cycle its digits.
            omega = 0.7 * np.sqrt(square / squared_norm(stack[work]))
            updates = [unit[solution] + omega * unit[residual], unit[residual] - omega * unit[work]]
            square = _recombine(stack, np.array([solution, residual]), np.array(updates))
            continue
        projected = (shadows @ stack[residual, :front]).astype(float)
        c = np.linalg.solve(moments[k:, k:], projected[k:])
        direction = c @ (unit[directions[k:]] - omega * unit[images[k:]]) + omega * unit[residual]
        _recombine(stack, directions[k : k + 1], direction[None])
        apply(stack[directions[k]], stack[images[k]])
        overlaps = (shadows @ stack[images[k], :front]).astype(float)
        alpha = np.linalg.solve(moments[:k, :k], overlaps[:k])
        moments[k:, k] = overlaps[k:] - moments[k:, :k] @ alpha
        if not 0 < abs(moments[k, k]) < np.inf:
            break
        beta = projected[k] / moments[k, k]
        updates = [
            unit[directions[k]] - alpha @ unit[directions[:k]],
            unit[images[k]] - alpha @ unit[images[:k]],
            unit[solution] + beta * unit[directions[k]],
            unit[residual] - beta * unit[images[k]],
        ]
        square = _recombine(
            stack, np.array([directions[k], images[k], solution, residual]), np.array(updates)
        )
    return stack[solution].copy()
