"""Energy scales that follow from the parameters alone."""

from __future__ import annotations

import math

from amea.junction import Junction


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
