"""The heat currents and the thermopower, from the current and the energy that goes with it."""

from __future__ import annotations

import numpy as np

from amea.model.junction import Junction


def _weights(junction: Junction, conductance: float, temperature: float) -> dict[str, dict[str, float]]:
    """Each observable as a sum over "current" and "energy", the `transport.mean_energy_current`."""
    weights = {
        "heat_current_left": {"energy": -junction.drive, "current": junction.mu_left},
        "heat_current_right": {"energy": junction.drive, "current": -junction.mu_right},
    }
    if not junction.drive:
        # S = −⟨ω⟩/T. Below the `temperature` that the window was made for, it falls in proportion to T.
        weights["thermopower"] = {"energy": -junction.temperature / temperature**2 / (conductance + 1e-300)}
    return weights


def with_heat(
    junction: Junction, values: dict[str, float], power: float, temperature: float
) -> dict[str, float]:
    """`values` with the heat that leaves each lead, and in equilibrium the thermopower, for its "energy".

    The leads supply the `power` that the phonon's surroundings take in proportion to their couplings.
    """
    found = {
        name: sum(weight * values[part] for part, weight in weights.items())
        for name, weights in _weights(junction, values["conductance"], temperature).items()
    }
    for side, lead in zip(("left", "right"), junction.leads, strict=True):
        found[f"heat_current_{side}"] += np.pi * lead.share * power  # 2/h is 1/π
    return {name: value for name, value in values.items() if name != "energy"} | found


def with_heat_errors(
    junction: Junction, errors: dict[str, float], values: dict[str, float], temperature: float
) -> dict[str, float]:
    """The same for `errors`, given the `values` that `with_heat` returned."""
    found = {
        name: sum(abs(weight) * errors[part] for part, weight in weights.items())
        for name, weights in _weights(junction, values["conductance"], temperature).items()
    }
    if "thermopower" in found:
        found["thermopower"] += abs(
            values["thermopower"] * errors["conductance"] / (values["conductance"] + 1e-300)
        )
    return {name: error for name, error in errors.items() if name != "energy"} | found
