"""Poles for real functions Σ r_k/(ω − ζ_k) + c.c., found by linear algebra alone.

The method is that of B. Gustavsen and A. Semlyen, IEEE Trans. Power Deliv. 14, 1052 (1999).
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dgesv


def pole_columns(omega: np.ndarray, poles: np.ndarray, power: int = 1) -> np.ndarray:
    """The real functions that Re r and Im r multiply in r/(ω − ζ)^power + c.c."""
    terms = 2 * np.reciprocal(omega[:, None] - poles) ** power
    return np.hstack([terms.real, -terms.imag])


def least_squares(matrix: np.ndarray, target: np.ndarray, ridge: float = 1e-12) -> np.ndarray:
    """With a ridge on the columns' own scale, against large coefficients that cancel."""
    normal = matrix.T @ matrix
    lengths = np.sqrt(normal.diagonal()) + 1e-150
    normal /= np.outer(lengths, lengths)
    normal.flat[:: len(lengths) + 1] += ridge
    *_, scaled, _ = dgesv(normal.T, ((target.T @ matrix) / lengths).T, overwrite_a=True, overwrite_b=True)
    return (scaled.T / lengths).T


def relocated(
    poles: np.ndarray, omega: np.ndarray, targets: np.ndarray, weights: np.ndarray, lowest: float
) -> np.ndarray:
    """Better common poles for `targets`, at least `lowest` above the real axis.

    They are the zeros of σ = 1 + Σ c_k/(ω − ζ_k) + c.c., where σ·target is fitted with the old poles.
    """
    columns, count = pole_columns(omega, poles), len(poles)
    matrix = np.zeros((len(targets), len(omega), len(targets) + 1, 2 * count))
    for i, (target, weight) in enumerate(zip(targets, weights, strict=True)):
        matrix[i, :, i], matrix[i, :, -1] = weight[:, None] * columns, -(weight * target)[:, None] * columns
    sigma = least_squares(matrix.reshape(targets.size, -1), (targets * weights).ravel())[-2 * count :]
    companion = np.diag(np.tile(poles.real, 2)) + np.diag(poles.imag, count) - np.diag(poles.imag, -count)
    companion[:count] -= 2 * sigma
    zeros = np.linalg.eigvals(companion)
    on_axis = np.sort(zeros[zeros.imag == 0].real).reshape(-1, 2)
    zeros = np.concatenate([zeros[zeros.imag > 0], on_axis @ [0.5 - 0.5j, 0.5 + 0.5j]])
    return zeros.real + 1j * np.maximum(zeros.imag, lowest)
