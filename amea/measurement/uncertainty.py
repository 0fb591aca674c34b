"""From residuals and the solver's error to the uncertainties of the parameters, to first order."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, stdtrit

_SLOW_WAVES = 48  # over a sweep; a drift shows in these, and a lock-in's smoothing does not
_DRIFTS = np.r_[0, np.geomspace(3, 1e5, 20)]  # its power in the slowest wave, over that of the white noise
_STEADY = 0.8  # the share of sweeps that are expected to have no drift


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


def walk(effect: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """A random walk as independent waves cos(πkx)/k, in columns. It has this `effect` on each point.

    `steps` say when each point was taken, counting from 0.
    """
    count = steps.max() + 1
    numbers = np.arange(1, min(max(count // 3, 12), count, _SLOW_WAVES))
    waves = effect[:, None] * np.cos(np.pi * np.outer(steps + 0.5, numbers) / count)
    return waves / numbers / column_norms(waves).mean()


def drift_errors(
    moves: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, waves: np.ndarray
) -> np.ndarray:
    """From a `walk` of the size that the residuals suggest.

    The fit itself takes up most of a drift, so the residuals' correlation understates it. Along the axes of
    what the `jacobian` leaves of the `waves`, white noise and a walk have the variances a(1 + r s²). Each r
    is weighed by its likelihood there, which is Patterson and Thompson's restricted likelihood.
    """
    axes, sizes, _ = np.linalg.svd(beyond(jacobian, waves), full_matrices=False)
    is_seen = sizes > 0.3 / waves.shape[1]  # the fastest wave has 1 over their number
    squares, variances = (residuals @ axes[:, is_seen]) ** 2, 1 + _DRIFTS[:, None] * sizes[is_seen] ** 2
    if len(squares) < 4 or not squares.any():
        return np.zeros(len(moves))
    white = np.mean(squares / variances, axis=1)
    evidence = -(len(squares) * np.log(white) + np.log(variances).sum(axis=1)) / 2
    chances = np.exp(evidence - evidence.max()) * np.where(
        _DRIFTS, (1 - _STEADY) / (len(_DRIFTS) - 1), _STEADY
    )
    return np.sqrt(np.average(white * _DRIFTS, weights=chances)) * np.linalg.norm(moves @ waves, axis=1)


def allowed_variance(noise: float, count: float) -> float:
    """Of `count` residuals that are only noise. The ratio of the two variances scatters by about 1.4/√n."""
    return (1.2 + 5 / np.sqrt(count)) * noise**2


def correlations(moves: np.ndarray) -> np.ndarray:
    """Those of (JᵀJ)⁻¹, from the `sensitivity`."""
    directions = moves.T / column_norms(moves.T)
    return np.clip(directions.T @ directions, -1, 1)
