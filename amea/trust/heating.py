"""How much the bath's misfit, and not the leads, heats the phonon.

A fitted bath leaves a little occupation above the Fermi edge. In blockade few other electrons reach the
phonon, so these stray ones can excite it, and it then opens an inelastic channel that the junction lacks.
"""

from __future__ import annotations

import numpy as np

from amea.data.solution import Solution
from amea.model import leads


def _golden_rule_phonons(result: Solution, occupation: np.ndarray) -> float:
    """n = up/(down − up), where the rates are ∫dω A f(ω) · A(1 − f)(ω ∓ ω_b)."""
    omega, spectrum = result.omega, np.maximum(result.spectral_function, 0)
    filled, empty = spectrum * occupation, spectrum * (1 - occupation)
    up, down = (
        np.trapezoid(filled * np.interp(omega + gain, omega, empty, 0, 0), omega)
        for gain in (-result.junction.omega_b, result.junction.omega_b)
    )
    return float(up / max(down - up, up / 30, 1e-300))


def stray_phonons(result: Solution) -> tuple[float, float]:
    """δn, the phonons that the fitted bath gives beyond the leads, and the number n that the leads give."""
    retarded = np.minimum(result.fitted_im_hybridization, -1e-300)
    fitted = _golden_rule_phonons(result, 0.5 - 0.25 * result.fitted_im_keldysh_hybridization / retarded)
    physical = _golden_rule_phonons(result, leads.mean_occupation(result.junction, result.omega))
    return fitted - physical, physical


def scattering_per_phonon(result: Solution) -> float:
    """The rate πg²[A(ω + ω_b) + A(ω − ω_b)] at the chemical potentials, over Γ + T."""
    junction, omega = result.junction, result.omega
    side_bands = sum(
        np.interp(omega + shift, omega, result.spectral_function, 0, 0)
        for shift in (-junction.omega_b, junction.omega_b)
    )
    window = np.abs(leads.bias_window_slope(junction, omega))
    mean = np.trapezoid(window * side_bands, omega) / max(np.trapezoid(window, omega), 1e-300)
    return float(np.pi * junction.g**2 * mean / (junction.gamma + junction.temperature))
