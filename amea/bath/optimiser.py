"""Damped Gauss-Newton and Newton steps on the bath's least-squares cost.

The cost is Σ_ω |M(ω)(a − t)|² + ridge·Σ_k (|α_k|² + |β_k|²)/|Im z_k|, with a = (a₁, a₂), the targets t and
a 2×2 weight M. The ridge keeps poles from merging with large amplitudes that cancel.
"""

from __future__ import annotations

import numpy as np

from amea.kernels.compiling import kernel


@kernel(fastmath=True, error_model="numpy")
def _evaluate(
    vector: np.ndarray,
    omega: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    resolvent: np.ndarray,
    amplitude: np.ndarray,
    residual: np.ndarray,
) -> float:
    """The cost. Fills 1/(ω − z_k), the two sums F_x, and the residuals; the first two as [re, im]."""
    sites, points = len(vector) // 6, len(omega)
    amplitude[:] = 0
    for k in range(sites):
        width = np.exp(vector[sites + k])
        for i in range(points):
            distance = omega[i] - vector[k]
            scale = 1 / (distance * distance + width * width)
            resolvent[k, 0, i] = distance * scale
            resolvent[k, 1, i] = -width * scale
        for part in range(2):
            re, im = vector[(2 + 2 * part) * sites + k], vector[(3 + 2 * part) * sites + k]
            for i in range(points):
                amplitude[part, 0, i] += re * resolvent[k, 0, i] - im * resolvent[k, 1, i]
                amplitude[part, 1, i] += re * resolvent[k, 1, i] + im * resolvent[k, 0, i]
        for j in range(4):
            residual[2 * points + j * sites + k] = np.sqrt(ridge / width) * vector[(2 + j) * sites + k]
    for i in range(points):
        empty = amplitude[0, 0, i] ** 2 + amplitude[0, 1, i] ** 2 - targets[0, i]
        filled = amplitude[1, 0, i] ** 2 + amplitude[1, 1, i] ** 2 - targets[1, i]
        residual[i] = weights[0, 0, i] * empty + weights[0, 1, i] * filled
        residual[points + i] = weights[1, 0, i] * empty + weights[1, 1, i] * filled
    return np.dot(residual, residual)


@kernel(fastmath=True, error_model="numpy")
def _fill_jacobian(
    vector: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    resolvent: np.ndarray,
    amplitude: np.ndarray,
    jacobian: np.ndarray,
) -> None:
    """∂residual/∂vector, one row a parameter, from ∂|F|² = 2 Re(F* ∂F)."""
    sites, points = len(vector) // 6, weights.shape[2]
    jacobian[:] = 0
    for k in range(sites):
        width = np.exp(vector[sites + k])
        for part in range(2):
            row_re, row_im = (2 + 2 * part) * sites + k, (3 + 2 * part) * sites + k
            re, im = vector[row_re], vector[row_im]
            for channel in range(2):
                span = slice(channel * points, (channel + 1) * points)
                by_re, by_im = jacobian[row_re, span], jacobian[row_im, span]
                by_position, by_width = jacobian[k, span], jacobian[sites + k, span]
                for i in range(points):
                    r, s = resolvent[k, 0, i], resolvent[k, 1, i]
                    weight = 2 * weights[channel, part, i]
                    by_re[i] = weight * (amplitude[part, 0, i] * r + amplitude[part, 1, i] * s)
                    by_im[i] = weight * (amplitude[part, 1, i] * r - amplitude[part, 0, i] * s)
                for i in range(points):
                    r, s = resolvent[k, 0, i], resolvent[k, 1, i]
                    term_re, term_im = re * r - im * s, re * s + im * r
                    by_position[i] += by_re[i] * term_re + by_im[i] * term_im
                    by_width[i] += width * (by_re[i] * term_im - by_im[i] * term_re)
        for j in range(4):
            column = 2 * points + j * sites + k
            jacobian[(2 + j) * sites + k, column] = np.sqrt(ridge / width)
            jacobian[sites + k, column] = -0.5 * np.sqrt(ridge / width) * vector[(2 + j) * sites + k]


@kernel(fastmath=True, error_model="numpy")
def _solve_damped(curvature: np.ndarray, damping: np.ndarray, gradient: np.ndarray, step: np.ndarray) -> bool:
    """Cholesky solve of (curvature + diag damping) step = gradient; False if that is not positive."""
    size = len(gradient)
    factor = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            value = curvature[i, j] + (damping[i] if i == j else 0.0)
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            if i == j and value <= 0:
                return False
            factor[i, j] = np.sqrt(value) if i == j else value / factor[j, j]
        value = gradient[i]
        for k in range(i):
            value -= factor[i, k] * step[k]
        step[i] = value / factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            step[i] -= factor[k, i] * step[k]
        step[i] /= factor[i, i]
    return True


@kernel(error_model="numpy")
def minimise(
    start: np.ndarray,
    freedom: np.ndarray,
    omega: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    narrowest: float,
    steps: int,
    tolerance: float,
    newton: bool,
) -> tuple[np.ndarray, float]:
    """Move `start` along the rows of `freedom` until the cost falls by less than `tolerance` of itself.

    Gauss-Newton finds a valley cheaply. Where a₁ or a₂ touches zero it crawls, so the last digits come from
    `newton`, which differences the gradient for the full Hessian.
    """
    sites, points, free = len(start) // 6, len(omega), len(freedom)
    resolvent, amplitude = np.empty((sites, 2, points)), np.empty((2, 2, points))
    residual = np.empty(2 * points + 4 * sites)
    jacobian = np.empty((6 * sites, len(residual)))
    step, scale, damping_row = np.empty(free), np.zeros(free), np.empty(free)
    vector, damping = start.copy(), 1e-4 if newton else 0.1
    cost = _evaluate(vector, omega, targets, weights, ridge, resolvent, amplitude, residual)
    for _ in range(steps):
        _fill_jacobian(vector, weights, ridge, resolvent, amplitude, jacobian)
        gradient = np.dot(freedom, np.dot(jacobian, residual))
        reduced = jacobian if free == len(start) else np.dot(freedom, jacobian)
        curvature = np.dot(reduced, reduced.T)
        for i in range(free):
            scale[i] = max(0.5 * scale[i], curvature[i, i], 1e-8)
        for i in range(free if newton else 0):
            probe = 1e-7 / np.sqrt(max(scale[i], 1.0))
            shifted = vector + probe * freedom[i]
            _evaluate(shifted, omega, targets, weights, ridge, resolvent, amplitude, residual)
            _fill_jacobian(shifted, weights, ridge, resolvent, amplitude, jacobian)
            moved = np.dot(freedom, np.dot(jacobian, residual))
            for j in range(free):
                curvature[i, j] = (moved[j] - gradient[j]) / probe
        previous = cost
        while cost == previous and damping < 1e6:
            for i in range(free):
                damping_row[i] = damping * scale[i]
            damping *= 4
            if not _solve_damped(curvature, damping_row, gradient, step):
                continue
            trial = vector - np.dot(step, freedom)
            for k in range(sites, 2 * sites):
                trial[k] = min(max(trial[k], np.log(narrowest)), 9.0)
            trial_cost = _evaluate(trial, omega, targets, weights, ridge, resolvent, amplitude, residual)
            if trial_cost < cost:
                vector, cost, damping = trial, trial_cost, max(damping / 12, 1e-10)
        if previous - cost <= tolerance * cost:
            break
    return vector, cost
