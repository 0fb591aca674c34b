"""Laboratory units: reading values such as "300 meV" or "4.2 K", and choosing the model's unit of energy."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from scipy import constants

MEV_PER_KELVIN = 1e3 * constants.k / constants.e
MEV_PER_TESLA = 2e3 * constants.value("Bohr magneton in eV/T")  # the g-factor is 2
_MEV_PER_HERTZ = 1e3 * constants.h / constants.e

MEV = {
    "eV": 1e3,
    "meV": 1.0,
    "µeV": 1e-3,
    "V": 1e3,
    "mV": 1.0,
    "µV": 1e-3,
    "K": MEV_PER_KELVIN,
    "mK": 1e-3 * MEV_PER_KELVIN,
    "T": MEV_PER_TESLA,
    "mT": 1e-3 * MEV_PER_TESLA,
    "cm-1": 100 * constants.c * _MEV_PER_HERTZ,
    "GHz": 1e9 * _MEV_PER_HERTZ,
    "THz": 1e12 * _MEV_PER_HERTZ,
}
"""The energy that each unit stands for: eV, k_BT, 2μ_BB, hcν̃ or hν."""

_SPELLINGS = {"ev": "eV", "mev": "meV", "v": "V", "mv": "mV", "cm⁻¹": "cm-1", "cm^-1": "cm-1", "/cm": "cm-1"}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S+)")

BAND_IN_UNITS = 10.0
"""The half bandwidth in the unit that amea picks. So the flat band's edges are smoothed over D/20."""

USUAL_UNIT = 10.0  # meV; for values that say nothing of the molecule
_MOLECULE = ("U", "gamma", "omega_b")
_LARGEST = {"U": 6.0, "gamma": 1.0, "omega_b": 4.0, "g": 2.5}
_LARGEST_OTHER = 5.0
"""In units. These keep the level and the bias window inside the band, and each value on its slider."""


class Default(float):
    """A number that the user did not choose."""

    __slots__ = ()


def millielectronvolts(value: object) -> float | None:
    """The energy in meV of a text with a unit, and None for anything else.

    >>> millielectronvolts("0.3 eV"), millielectronvolts("0.3")
    (300.0, None)
    """
    if not isinstance(value, str) or len(value) > 60:
        return None
    if not (match := _VALUE.fullmatch(value.strip().replace("−", "-"))):
        return None
    unit = re.sub("^[uμ]", "µ", _SPELLINGS.get(match[2], match[2]))
    return float(match[1]) * MEV[unit] if unit in MEV else None


def rounded(value: float) -> float:
    """To twelve digits, so that a conversion's last bits do not make another setting for the cache."""
    return float(f"{value:.12g}")


def pick_unit(energies: Mapping[str, float]) -> float:
    """The model's unit in meV, for a junction with these `energies` in meV.

    It is a tenth of the half bandwidth if that is given, and else 1, 2 or 5 times a power of ten.

    >>> pick_unit({"U": 300, "gamma": 20}), pick_unit({"U": 300, "half_bandwidth": 2000})
    (50.0, 200.0)
    """
    if 0 < energies.get("half_bandwidth", 0) < math.inf:
        return rounded(energies["half_bandwidth"] / BAND_IN_UNITS)
    needs = [abs(value) / _LARGEST.get(name, _LARGEST_OTHER) for name, value in energies.items()]
    if not any(energies.get(name) for name in _MOLECULE):
        needs.append(USUAL_UNIT)
    least = min(max(*needs, 1e-9), 1e8)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(rounded(step * decade) for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))
