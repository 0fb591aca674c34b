"""Energy scales that follow from the parameters alone."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from amea.model.junction import Junction

COLDEST_FIT = 0.005  # eight sites resolve no sharper Fermi edge, and trying spoils the rest of the fit
HOPELESS_COUPLING = 5  # g/ω_b; one electron then shakes up more phonons than the highest cutoffs hold
PHONON_LATITUDE = 4  # ⟨b†b⟩ + ¼ is refined to this many tolerances
_OCCUPATION_LATITUDE, _FEW_ELECTRONS = 2, 0.1  # the same for an occupation, and what is added to it
NRG_TOP_WEIGHT_LIMIT = 1e-3  # above NRG's phonon cutoff
NRG_TRUNCATION_LIMIT = 0.025  # of Σ window⁻³ over its shells; beyond it G may be off by several percent
_KONDO_REACH = 1000  # so many times above T_K, the Kondo effect hardly changes with T
_THERMOPOWER_FLOOR = 0.3  # in k_B/e
_LEAST_CONDUCTANCE = 1e-9  # in 2e²/h; cotunnelling at Γ = 0.001 is a hundred times as large


def coldest_residue_fit(sites: int) -> float:
    """The lowest T that a bath with free residues is fitted at.

    It falls with each further site, so that the step to a better bath also shows what a lower T would do.
    """
    return COLDEST_FIT * 0.7 ** max(sites - 5, 0)


def thermal_number(omega_b: float, temperature: float) -> float:
    return float(1 / np.expm1(omega_b / temperature)) if omega_b < 700 * temperature else 0.0


def follows_adiabatically(junction: Junction) -> bool:
    """The leads move the charge too fast for the oscillator to follow, so one shifted oscillator serves."""
    return junction.polaron_shift < 4 * junction.gamma


def error_scales(junction: Junction, values: Mapping[str, float]) -> dict[str, float]:
    """What the tolerance is a share of, for each observable with a bar: its size, unless that is nearly zero.

    dI/dV can pass through zero, so a twentieth of I/φ is its floor. A thermal current can too, and the heat
    of either lead, so they are measured against what a thermopower of order 1 would give.
    """
    least, current = _LEAST_CONDUCTANCE * junction.coupling_factor, abs(values["current"])
    drive, difference = abs(junction.drive), abs(junction.temperature_difference)
    conductance = max(abs(values["conductance"]), current / (20 * drive) if drive else 0.0, least)
    heats = [abs(values.get(f"heat_current_{side}") or 0) for side in ("left", "right")]
    heat = max(*heats, _THERMOPOWER_FLOOR * conductance * junction.temperature * drive, 1e-300)
    charge = values.get("occupation", 1.0)
    occupations = {"occupation": min(charge, 2 - charge), "magnetisation": values.get("magnetisation", 0.0)}
    occupations["double_occupancy"] = values.get("double_occupancy", 0.0)
    return {
        **{name: _OCCUPATION_LATITUDE * (abs(size) + _FEW_ELECTRONS) for name, size in occupations.items()},
        "current": max(current, _THERMOPOWER_FLOOR * conductance * difference, least * drive, 1e-300),
        "conductance": conductance,
        "phonon_number": PHONON_LATITUDE * (abs(values["phonon_number"]) + 0.25),
        "noise": max(abs(values.get("noise") or 0), 1e-300),
        "fano_factor": max(abs(values.get("fano_factor") or 0), 1e-300),
        "heat_current_left": heat,
        "heat_current_right": heat,
        "thermopower": max(abs(values.get("thermopower") or 0), _THERMOPOWER_FLOOR),
    }


def no_colder_than(junction: Junction, temperature: float) -> Junction:
    """The junction with each lead at this temperature, unless it is warmer."""
    left, right = (max(lead.temperature, temperature) for lead in junction.leads)
    if junction.lowest_temperature >= temperature:
        return junction
    return junction.replace(temperature=(left + right) / 2, temperature_difference=right - left)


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


def _charging_gap(junction: Junction) -> float:
    """The least distance from a chemical potential to a charging peak."""
    return min(abs(energy - lead.mu) for energy in junction.addition_energies for lead in junction.leads)


def spin_slowness(junction: Junction, splitting: float) -> float:
    """ΓΔ/E², for the distance Δ to the charging peaks and the energy E that flips the spin.

    Between the peaks the spin relaxes by cotunnelling alone. This tells how much the next order adds to that.
    """
    gap = _charging_gap(junction)
    warmth = 2 * math.pi * max(junction.temperature, kondo_temperature(junction))
    return junction.gamma * gap / max(splitting**2 + junction.drive**2 + warmth**2, 1e-300)


def cold_error(junction: Junction, sites: int) -> float:
    """The share by which dI/dV may differ if the leads are colder than a bath of so many sites is fitted at.

    Below its finest scale, a Kondo peak or a resonant level, G falls as 1 − 6(T/scale)².
    """
    fitted, temperature = coldest_residue_fit(sites), junction.lowest_temperature
    if temperature >= fitted or not junction.is_interacting:
        return 0.0
    scale = max(junction.gamma, _charging_gap(junction))
    if (kondo := kondo_temperature(junction)) > temperature / _KONDO_REACH:
        scale = min(scale, max(kondo, abs(junction.bias) / 4, abs(junction.field) / 4))
    return min(6 * (fitted**2 - temperature**2) / max(scale**2, 1e-300), 1.0)


def cold_spin_error(junction: Junction, sites: int) -> float:
    """What those colder leads may add to the magnetisation, which is that of a free spin at most."""
    temperature = max(junction.lowest_temperature, 1e-300)
    fitted, zeeman = max(coldest_residue_fit(sites), temperature), abs(junction.field) / 2
    return math.tanh(zeeman / temperature) - math.tanh(zeeman / fitted)
