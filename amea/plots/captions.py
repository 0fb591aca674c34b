"""The words under a plot: the junction's parameters and the method."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from amea.data.solution import Solution
from amea.model import band_table
from amea.model.junction import ENERGIES, Junction
from amea.model.parameters import BAND_CHOICES, JUNCTION_PARAMETERS, OF_EACH_LEAD, PARAMETERS, POLARON_ONLY

_OPTIONAL = ("asymmetry", "detuning", "bias_split", *POLARON_ONLY, *OF_EACH_LEAD)
"""Left out at their defaults, which are those of the plain symmetric junction."""


def number(value: float, digits: int = 4) -> str:
    return f"{value:.{digits}g}".replace("-", "−")


def symbol(name: str) -> str:
    return PARAMETERS[name].symbol if name in PARAMETERS else name


def setting_label(name: str, value: Any, energy_unit: float | None = None) -> str:
    if energy_unit and name in ENERGIES:
        return f"{symbol(name)} = {PARAMETERS[name].shown(value, energy_unit).replace('-', '−')}"
    if isinstance(value, str):
        return f"{band_table.label(value)} {symbol(name)}" if name in BAND_CHOICES else value
    if name in PARAMETERS and PARAMETERS[name].switch:
        return symbol(name) if value else f"not: {symbol(name)}"
    return f"{symbol(name)} = {'none' if value is None else number(value, 6)}"


def parameters(junctions: Iterable[Junction], without: Collection[str] = ()) -> str:
    """The values that all `junctions` share. What differs is left to the axes and the legend."""
    distinct, plain = set(junctions), Junction()
    energy_units = {junction.energy_unit for junction in distinct}
    unit = energy_units.pop() if len(energy_units) == 1 else None
    parts = []
    for name in JUNCTION_PARAMETERS:
        values = {getattr(junction, name) for junction in distinct}
        if len(values) == 1 and name not in without:
            value = values.pop()
            if name not in _OPTIONAL or value != getattr(plain, name):
                parts.append(setting_label(name, value, unit))
    return ", ".join(parts)


def quality(results: Iterable[Solution]) -> str:
    """The method's label, with the highest cutoff that `auto` arrived at.

    Adaptive points that are at different stages go by the coarsest, and other mixtures by their qualities.
    """
    results = list(results)
    methods = {result.method.replace(spectra=True) for result in results}
    if len({method.label for method in methods}) == 1:
        cutoff = max(result.phonon_cutoff for result in results)
        return methods.pop().label.replace("cutoff auto", f"cutoff {cutoff} (auto)")
    if methods and all(method.is_adaptive for method in methods):
        coarsest = max(methods, key=lambda method: method.tolerance or 0)
        same_cutoff = len({method.phonon_cutoff for method in methods}) == 1
        return (coarsest if same_cutoff else coarsest.replace(phonon_cutoff="auto")).label
    return " and ".join(sorted({method.quality for method in methods}))


def largest_conductance(junctions: Iterable[Junction]) -> str:
    """What the unit of a scaled dI/dV is."""
    factors = {junction.coupling_factor for junction in junctions}
    factor = number(factors.pop(), 3) if len(factors) == 1 else "4 γ_L γ_R/(γ_L + γ_R)²"
    return f"G_max = {factor} × 2e²/h"
