"""Frequency grids that are dense where the integrands are sharp."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def graded_grid(
    reach: float, count: int, features: Sequence[tuple[float, float, float]], uniform: float
) -> tuple[np.ndarray, np.ndarray]:
    """`count` points in (−reach, reach) with their quadrature weights.

    The density of points is `uniform`/reach plus strength/√((ω − centre)² + width²) for each feature
    (centre, width, strength). The weights are the midpoint rule in the variable that spaces them evenly.
    """
    centre, width, strength = np.array(features, float).T

    def cumulative(omega: np.ndarray) -> np.ndarray:
        return uniform * omega / reach + np.arcsinh((omega[:, None] - centre) / width) @ strength

    def density(omega: np.ndarray) -> np.ndarray:
        return uniform / reach + (1 / np.hypot(omega[:, None] - centre, width)) @ strength

    first, last = cumulative(np.array([-reach, reach]))
    spacing = (last - first) / count
    wanted = first + spacing * (np.arange(count) + 0.5)
    ladder = np.sinh(np.linspace(-1, 1, 301)[:, None] * np.arcsinh((reach + np.abs(centre)) / width))
    table = np.sort((centre + width * ladder).ravel())
    omega = np.interp(wanted, cumulative(table), table)
    for _ in range(3):
        omega -= (cumulative(omega) - wanted) / density(omega)
    return omega, spacing / density(omega)
