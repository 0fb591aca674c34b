"""A level without interaction, between any two bands: the formulas of Landauer and of Büttiker.

With 𝒯 = 4Γ_LΓ_R|G|², I = ∫dω 𝒯(f_R − f_L) and S = 2∫dω [𝒯 Σ_l f_l(1 − f_l) + 𝒯(1 − 𝒯)(f_R − f_L)²].
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from amea.model import leads
from amea.model.junction import Junction
from amea.solvers import transport as spectral

_STEP = 1e-3  # in the smaller of Γ and 1, for the derivative by which the bands move


def _transmissions(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """For each spin."""
    left, right = junction.gamma * leads.lead_shapes(junction, omega)
    greens = spectral.green(junction, omega, junction.zeeman_shifts[:, None])
    return junction.coupling_factor * left * right * np.abs(greens) ** 2


@lru_cache(maxsize=4)
def transport(junction: Junction) -> dict[str, float]:
    """I, dI/dV and S, by their names."""
    omega, measure = spectral.quadrature(junction)
    passing, window = _transmissions(junction, omega), leads.bias_window(junction, omega)
    slope = passing * leads.bias_window_slope(junction, omega)
    if junction.bands_follow_bias:
        step = _STEP * min(junction.gamma, 1)
        below, above = (_transmissions(junction.shifted(side * step), omega) for side in (-1, 1))
        slope += window * (above - below) / (2 * step)
    thermal = sum(
        lead.temperature * leads.fermi_window(omega - lead.mu, lead.temperature) for lead in junction.leads
    )
    noise = 2 * passing * (thermal + (1 - passing) * window**2)
    curves = {"current": passing * window, "conductance": slope, "noise": noise}
    return {name: float(curve.mean(axis=0) @ measure) for name, curve in curves.items()}
