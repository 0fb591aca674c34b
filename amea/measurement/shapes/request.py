"""What the user asks of a fit that finds its own start. All values are in laboratory units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS
from amea.model.parameters import Parameter

SHAPES = ("kondo", "vibronic", "diamond")
EVERYTHING = (-math.inf, math.inf)
BACKGROUND_ORDER = Parameter(
    "background_order",
    "background",
    "The degree of the background's polynomial: 1 is a slope, and 2 is curved.",
    limits=(0, len(BACKGROUND_TERMS) - 1),
    integer=True,
    choices=("auto",),
)

_POSITIVE, _ANY = (0, 1e6), (-1e6, 1e6)
PARAMETERS = INSTRUMENT_PARAMETERS | {
    parameter.name: parameter
    for parameter in (
        Parameter("kondo_temperature", "T_K", "Where G(T) = G(0)/2.", (1e-6, 1e6), unit="K"),
        Parameter("wilson_temperature", "Wilson's T_K", "From the susceptibility.", _POSITIVE, unit="K"),
        Parameter("intrinsic_half_width", "half width at T = 0", "At half height.", _POSITIVE, unit="mV"),
        Parameter("level", "level", "The line without phonons.", _ANY, unit="meV"),
        Parameter("omega_b", "ω_b", "The spacing of the side bands.", (1e-6, 1e6), unit="meV"),
        Parameter("huang_rhys", "Huang-Rhys factor", "(g/ω_b)².", (0, 50)),
        Parameter("g", "g", "The coupling to the phonon.", _POSITIVE, unit="meV"),
        Parameter(
            "gamma", "Γ", "The coupling to the leads, a Lorentzian's half width.", _POSITIVE, unit="meV"
        ),
        Parameter("broadening", "Gaussian σ", "The standard deviation of each line.", _POSITIVE, unit="meV"),
        Parameter("U", "U", "The repulsion, without the phonon's attraction.", (1e-6, 1e6), unit="meV"),
        Parameter("charging_energy", "charging energy", "U − 2g²/ω_b.", (1e-6, 1e6), unit="meV"),
        Parameter(
            "lever_arm", "gate's lever arm", "The level's fall per gate voltage, in eV/V.", (1e-9, 1e9)
        ),
        Parameter("bias_split", "bias's lever arm s", "μ_R = sV and μ_L = (s − 1)V.", (0, 1)),
        Parameter("asymmetry", "γ_L/γ_R", "The ratio of the couplings.", (1e-6, 1e6)),
        Parameter("relaxation", "phonon's relaxation", "K/(K + 2Γ): 0 undamped, 1 in equilibrium.", (0, 1)),
        Parameter("centre", "centre", "The gate at the middle of the diamond.", (-1e12, 1e12)),
        Parameter("continuum", "continuum", "The conductance through further levels.", (-1e60, 1e60)),
    )
}
"""All that these fits report."""


@dataclass(frozen=True, kw_only=True)
class ShapeRequest:
    """`model` is one of `SHAPES`, or "auto". `held` has values of the model's own parameters.

    `junction` has what was said of a junction, in meV. The model holds what it can use of that.
    A given value that `vary` names is only a start. `bounds` on an instrument's parameter hold for each file.
    """

    model: str = "auto"
    junction: Mapping[str, Any] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)
    vary: tuple[str, ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    bias_range: tuple[float, float] = EVERYTHING
    gate_range: tuple[float, float] = EVERYTHING
    background_order: int | str = "auto"
    is_bias_scaled: bool = False
