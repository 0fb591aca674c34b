"""From residuals and the solver's error to the uncertainties of the parameters, to first order."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, stdtrit


def column_norms(matrix: np.ndarray) -> np.ndarray:
    """Dividing by these puts columns of any units on one footing."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms > 0, norms, 1e-60)


def sensitivity(jacobian: np.ndarray) -> np.ndarray:
    """(JᵀJ)⁻¹Jᵀ, the move of each parameter with each point. It is huge where the data say nothing."""
    norms = column_norms(jacobian)
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    return (right.T / np.maximum(singular, 1e-9)) @ left.T / norms[:, None]


def beyond(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The part of `values` that no combination of the `columns` can take up."""
    scaled = columns / column_norms(columns)
    return values - scaled @ np.linalg.lstsq(scaled, values)[0] if columns.size and values.size else values


def correlation_length(residuals: np.ndarray) -> float:
    """1 + 2Σρ_k, the points that count as one, summed while the autocorrelation ρ_k stays positive."""
    products = np.correlate(residuals, residuals, "full")[len(residuals) - 1 :]
    if not products[0]:
        return 1.0
    return float(1 + 2 * products[1 : int(np.argmax(np.r_[products, 0] <= 0))].sum() / products[0])


def statistical_errors(moves: np.ndarray, residuals: np.ndarray, fitted: int | None = None) -> np.ndarray:
    """From the `sensitivity`: with one variance for all points, or the local ones if that gives more.

    Residuals that follow each other, through a slow lock-in or a misfit, count as fewer points. Few
    points give a poor variance, so Student's t widens the errors until two of them cover 95%. `fitted` counts
    the parameters, if further rows of `moves` only follow from them.
    """
    count, squares = len(residuals), residuals**2
    local = uniform_filter1d(squares, max(20, count // 8), mode="reflect")
    variances = np.maximum(moves**2 @ local, (moves**2).sum(axis=1) * squares.mean())
    freedom = count - (len(moves) if fitted is None else fitted)
    student = stdtrit(freedom, ndtr(2)) / 2
    return student * np.sqrt(variances * correlation_length(residuals) * count / freedom)


def allowed_variance(noise: float, count: int) -> float:
    """Of `count` residuals that are only noise. The ratio of the two variances scatters by about 1.4/√n."""
    return (1.2 + 5 / np.sqrt(count)) * noise**2


def correlations(moves: np.ndarray) -> np.ndarray:
    """Those of (JᵀJ)⁻¹, from the `sensitivity`."""
    directions = moves.T / column_norms(moves.T)
    return np.clip(directions.T @ directions, -1, 1)
