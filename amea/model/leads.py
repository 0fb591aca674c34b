"""The physical leads: band shapes, Fermi functions and the hybridization Δ(ω)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, psi

from amea.model.junction import Junction

EDGE_SMOOTHING = 0.5
LOWEST_TEMPERATURE = 1e-8  # stands in for T = 0, so that Fermi functions keep a derivative


def band_shape(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Γ(ω)/Γ, which is 1 at ω = 0."""
    omega, width = np.asarray(omega, float), junction.half_bandwidth
    if junction.band == "flat":
        edges = expit((width - omega) / EDGE_SMOOTHING) * expit((width + omega) / EDGE_SMOOTHING)
        return edges / expit(width / EDGE_SMOOTHING) ** 2
    if junction.band == "semicircle":
        return np.sqrt(np.clip(1 - (omega / width) ** 2, 0, None))
    return 1 / (1 + (omega / width) ** 2)


def retarded_hybridization(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Δ^R(ω) on the real axis. Its imaginary part is −Γ·`band_shape`, which stays exact in the far tails."""
    omega = np.asarray(omega, float)
    return continued_hybridization(junction, omega + 0j).real - 1j * junction.gamma * band_shape(
        junction, omega
    )


def continued_hybridization(junction: Junction, z: np.ndarray) -> np.ndarray:
    """Δ^R in closed form, on or above the real axis."""
    width = junction.half_bandwidth
    x = z / width
    if junction.band == "flat":
        scale = 2j * np.pi * EDGE_SMOOTHING
        edges = psi(0.5 + (z + width) / scale) - psi(0.5 + (z - width) / scale)
        return junction.gamma * edges / (np.pi * np.tanh(width / (2 * EDGE_SMOOTHING)))
    if junction.band == "semicircle":
        return junction.gamma / (x + np.sqrt(x - 1) * np.sqrt(x + 1))
    return junction.gamma / (x + 1j)


def fermi(energy: ArrayLike, temperature: float) -> np.ndarray:
    return expit(-np.asarray(energy, float) / max(temperature, LOWEST_TEMPERATURE))


def fermi_window(energy: ArrayLike, temperature: float) -> np.ndarray:
    """−df/dω."""
    energy = np.asarray(energy, float)
    return fermi(energy, temperature) * fermi(-energy, temperature) / max(temperature, LOWEST_TEMPERATURE)


def mean_occupation(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """The coupling-weighted mean of the two leads' Fermi functions."""
    omega = np.asarray(omega, float)
    left, right = (lead.share * fermi(omega - lead.mu, lead.temperature) for lead in junction.leads)
    return left + right


def bias_window(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """f_R − f_L."""
    left, right = (fermi(omega - lead.mu, lead.temperature) for lead in junction.leads)
    return right - left


def bias_window_slope(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """d(f_R − f_L)/dφ."""
    left, right = (lead.lever * fermi_window(omega - lead.mu, lead.temperature) for lead in junction.leads)
    return right - left


def im_keldysh_hybridization(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Im Δ^K = 2Γ(ω)(2f − 1)."""
    return 2 * junction.gamma * band_shape(junction, omega) * (2 * mean_occupation(junction, omega) - 1)
