"""Energy scales that follow from the parameters alone."""

from __future__ import annotations

import math

import numpy as np

from amea.model.junction import Junction

COLDEST_FIT = 0.005  # eight sites resolve no sharper Fermi edge, and trying spoils the rest of the fit
HOPELESS_COUPLING = 5  # g/ω_b; one electron then shakes up more phonons than the highest cutoffs hold
PHONON_LATITUDE = 4  # ⟨b†b⟩ + ¼ is refined to this many tolerances


def thermal_number(omega_b: float, temperature: float) -> float:
    return float(1 / np.expm1(omega_b / temperature)) if omega_b < 700 * temperature else 0.0


def follows_adiabatically(junction: Junction) -> bool:
    """The leads move the charge too fast for the oscillator to follow, so one shifted oscillator serves."""
    return junction.polaron_shift < 4 * junction.gamma


def error_scales(junction: Junction, current: float, conductance: float, phonon_number: float) -> np.ndarray:
    """What the tolerance is a share of, for I, dI/dV and ⟨b†b⟩: each one's size, unless that is nearly zero.

    dI/dV can pass through zero, so a twentieth of I/φ is its floor.
    """
    least = 1e-6 * junction.coupling_factor
    chord = abs(current / junction.bias) if junction.bias else 0.0
    return np.array([
        max(abs(current), least * abs(junction.bias), 1e-300),
        max(abs(conductance), chord / 20, least),
        PHONON_LATITUDE * (abs(phonon_number) + 0.25),
    ])  # fmt: skip


def kondo_temperature(junction: Junction) -> float:
    """Haldane's √(UΓ/2)·exp(−π(U² − 4δε²)/8UΓ) with U − 2g²/ω_b for U; 0 without a local moment.

    A rough guide. An attractive junction has a charge Kondo effect instead, at zero detuning only, with the
    exchange cut down by the Franck-Condon factor.
    """
    U, gamma = abs(junction.effective_U), junction.gamma
    if gamma >= U or 2 * abs(junction.detuning) >= U:
        return 0.0
    if junction.effective_U > 0:
        exponent = math.pi * (U**2 - 4 * junction.detuning**2) / (8 * U * gamma)
    elif junction.detuning == 0:
        exponent = math.pi * U / (8 * gamma) * math.exp(min((junction.g / junction.omega_b) ** 2, 50))
    else:
        return 0.0
    return math.sqrt(U * gamma / 2) * math.exp(-exponent)
