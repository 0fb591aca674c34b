"""From raw peaks to Σ(ω) and A(ω): broadening, Kramers-Kronig and Kugler's self-energy formula."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from amea.model.junction import Junction

GRID_STEP = 0.0125  # in u; a sixth of the narrowest broadening


def smoothing_floor(junction: Junction, temperature: float) -> float:
    """It hides the artefacts below T, but must not swamp the lines of a hot junction, whose width is Γ."""
    return 0.4 * min(temperature, 2 * junction.gamma)


def smoothed_alike(junction: Junction, omega: np.ndarray, function: np.ndarray, width: float) -> np.ndarray:
    """Another solver's function of ω, as NRG would show it at this relative `width`."""
    sigma = np.hypot(width * omega, smoothing_floor(junction, max(junction.temperature, 1e-12)))
    weights = np.exp(-np.square((omega[:, None] - omega) / sigma[:, None]) / 2) * np.gradient(omega)
    return weights @ function / weights.sum(axis=1)


def self_energy(
    junction: Junction,
    centres: np.ndarray,
    peaks: np.ndarray,
    temperature: float,
    width: float,
    wider: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """A frequency grid and Σ^R on it, from the three rows of `peaks` at the frequencies `centres`.

    In a field there are three rows for each spin, and Σ has one for each.
    Σ = Σ_H + I − F²/G, with G = ⟨⟨d;d†⟩⟩, F = ⟨⟨q;d†⟩⟩, I = ⟨⟨q;q†⟩⟩ and q = [d, H_int].
    A peak at ω is broadened by a Gaussian of standard deviation √((`width`·ω)² + floor²), which has one
    width in u, where ω ∝ sinh u. `wider` is a factor on all of it.
    """
    floor, width = wider * smoothing_floor(junction, temperature), wider * width
    unit, step = floor / width, GRID_STEP
    positions = np.arcsinh(centres / unit) / step
    last = int(np.abs(positions[np.abs(peaks[::3]).max(axis=0) > 1e-12]).max()) + int(5 * width / step)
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

    functions = _principal_value(omega, densities * stretch) - 1j * np.pi * densities
    green, mixed, composite = (functions[row::3] for row in range(3))
    # The composite operator lacks U/2, and the level of the shifted phonon lacks 2g²/ω_b.
    static = peaks[1::3].sum(axis=1, keepdims=True) + junction.U / 2 - junction.polaron_shift
    return omega, (static + composite - mixed**2 / green).squeeze()


def _principal_value(omega: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """P∫dx A(x)/(ω − x) by the trapezoid rule on every other point, which converges exponentially."""
    inverse = 2 / (omega[::2, None] - omega[1::2])
    result = np.empty_like(weights)
    result[:, ::2] = weights[:, 1::2] @ inverse.T
    result[:, 1::2] = -weights[:, ::2] @ inverse
    return result
