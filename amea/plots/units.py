"""Axes in meV and mV, once the user has said what the unit of energy is."""

from __future__ import annotations

import dataclasses

from scipy import constants

from amea.plots.drawing import Drawing

_NANOAMPERE_PER_MEV = 2 * constants.e**2 / constants.h * 1e6

# An axis label in the model's units: its label in real ones, the power of energy, and a further factor.
_AXES = {
    "ω": ("ω (meV)", 1, 1.0),
    "bias φ = eV": ("bias V (mV)", 1, 1.0),
    "Im Δ^R": ("Im Δ^R (meV)", 1, 1.0),
    "Im Δ^K": ("Im Δ^K (meV)", 1, 1.0),
    "Im Σ^R": ("Im Σ^R (meV)", 1, 1.0),
    "Re Σ^R": ("Re Σ^R (meV)", 1, 1.0),
    "detuning δε": ("detuning δε (meV)", 1, 1.0),
    "A(ω)": ("A(ω) (1/meV)", -1, 1.0),
    "I (2e/h)": ("I (nA)", 1, _NANOAMPERE_PER_MEV),
    "d²I/dV² (2e³/h)": ("d²I/dV² (2e²/h per mV)", -1, 1.0),
    "T": ("T (K)", 1, 1e-3 * constants.e / constants.k),
}


def axis(label: str, energy_unit: float | None) -> tuple[str, float]:
    """The label to show, and the factor from the model's numbers to those shown."""
    if energy_unit is None or label not in _AXES:
        return label, 1.0
    shown, power, factor = _AXES[label]
    return shown, factor * energy_unit**power


def convert(drawing: Drawing, energy_unit: float | None) -> Drawing:
    """`drawing` with each axis that has a known label in real units. `energy_unit` is in meV."""
    if energy_unit is None:
        return drawing
    (x_label, x), (y_label, y) = axis(drawing.x_label, energy_unit), axis(drawing.y_label, energy_unit)

    def limits(pair: tuple[float | None, float | None], factor: float) -> tuple[float | None, float | None]:
        low, high = (None if limit is None else limit * factor for limit in pair)
        return low, high

    replace = dataclasses.replace
    return replace(
        drawing,
        x_label=x_label,
        y_label=y_label,
        curves=tuple(replace(curve, x=curve.x * x, y=curve.y * y) for curve in drawing.curves),
        bands=tuple(replace(b, x=b.x * x, lower=b.lower * y, upper=b.upper * y) for b in drawing.bands),
        marks=tuple(replace(mark, x=mark.x * x) for mark in drawing.marks),
        x_limits=limits(drawing.x_limits, x),
        y_limits=limits(drawing.y_limits, y),
    )
