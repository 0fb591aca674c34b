"""From raw peaks to Σ(ω) and A(ω): broadening, Kramers-Kronig and Kugler's self-energy formula."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from amea.model.junction import Junction

_GRID_STEP = 0.0125  # in u; a sixth of the narrowest broadening


def self_energy(
    junction: Junction, centres: np.ndarray, peaks: np.ndarray, temperature: float, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """A frequency grid and Σ^R on it, from the three rows of `peaks` at the frequencies `centres`.

    Σ = Σ_H + I − F²/G, with G = ⟨⟨d;d†⟩⟩, F = ⟨⟨q;d†⟩⟩, I = ⟨⟨q;q†⟩⟩ and q = [d, H_int].
    A peak at ω is broadened by a Gaussian of standard deviation √((`width`·ω)² + floor²), which has one
    width in u, where ω ∝ sinh u. The floor hides the artefacts below T, but must not swamp the lines of a
    hot junction, whose width is Γ.
    """
    floor = 0.4 * min(temperature, 2 * junction.gamma)
    unit, step = floor / width, _GRID_STEP
    positions = np.arcsinh(centres / unit) / step
    last = int(np.abs(positions[np.abs(peaks[0]) > 1e-12]).max()) + int(5 * width / step)
    u = step * np.arange(-last, last + 1)
    omega, stretch = unit * np.sinh(u), unit * step * np.cosh(u)

    below = np.floor(positions.clip(-last, last - 1)).astype(int)
    above_share = (positions - below).clip(0, 1)
    gathered = np.array(
        [
            np.bincount(below + last, row * (1 - above_share), len(u))
            + np.bincount(below + last + 1, row * above_share, len(u))
            for row in peaks
        ]
    )
    # Splitting the Jacobian evenly between both sides keeps both the weight and a flat spectrum's height.
    smooth = gaussian_filter1d(gathered / np.sqrt(stretch), width / step, mode="constant", truncate=6)
    densities = smooth / np.sqrt(stretch) * np.exp(-(width**2) / 8)

    green, mixed, composite = _principal_value(omega, densities * stretch) - 1j * np.pi * densities
    # The composite operator lacks U/2, and the level of the shifted phonon lacks 2g²/ω_b.
    static = peaks[1].sum() + junction.U / 2 - junction.polaron_shift
    return omega, static + composite - mixed**2 / green


def _principal_value(omega: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """P∫dx A(x)/(ω − x) by the trapezoid rule on every other point, which converges exponentially."""
    inverse = 2 / (omega[::2, None] - omega[1::2])
    result = np.empty_like(weights)
    result[:, ::2] = weights[:, 1::2] @ inverse.T
    result[:, 1::2] = -weights[:, ::2] @ inverse
    return result
