"""`Result.plot()`, `Sweep.plot()` and the NRG result's: HoloViews objects, which compose with * and +."""

from __future__ import annotations

import functools
import sys
from typing import Any

import holoviews as hv

from amea.data.solution import Solution, SolutionGrid
from amea.errors import InputError
from amea.model.parameters import ENERGY_UNIT
from amea.plots import elements, quantities, reference, scalars, summary, units
from amea.plots.drawing import Drawing
from amea.results import derived

_OF_NRG = {
    name: quantities.FUNCTIONS[name] for name in ("spectral_function", "im_self_energy", "re_self_energy")
} | {
    name: quantities.NUMBERS[name]
    for name in ("occupation", "double_occupancy", "phonon_number", "thermopower", "magnetisation")
}
_OF_NRG["conductance"] = quantities.LINEAR_CONDUCTANCE


def plot_result(
    result: Solution,
    quantity: str = "spectral_function",
    *,
    label: str = "",
    energy_unit: float | None = None,
) -> Any:
    """One function of ω, a bath fit or P(n), by the name of the result's attribute.

    `label` names the curve in a legend. With `energy_unit`, in meV, the axes are in real units, as
    they are for a junction that has a unit of its own.

        result.plot() * other.plot(label="g = 0") + result.plot("im_self_energy")
    """
    chosen = quantities.named(quantity, summary.OF_A_RESULT)
    if not result.has_spectra and chosen != quantities.PHONON_DISTRIBUTION:
        raise InputError(f"cannot plot {quantity}: this result has no spectra; solve it with spectra=True")
    return _shown(summary.result_plot(result, chosen, label), result, energy_unit)


def plot_sweep(
    sweep: SolutionGrid[Any],
    quantity: str = "conductance",
    *,
    lines: bool = False,
    label: str = "",
    energy_unit: float | None = None,
) -> Any:
    """A curve with its error band. Two parameters give a map, or with `lines` a family of curves."""
    chosen = quantities.named(quantity, quantities.NUMBERS | {"curvature": quantities.CURVATURE})
    if chosen == quantities.CURVATURE:
        if not derived.curvature_at_points(sweep):
            raise InputError(
                "cannot plot curvature: d²I/dV² needs a sweep over three or more different biases"
            )
    elif all(chosen.value(result) is None for result in sweep.results):
        where = ", at zero bias and temperature_difference" if chosen == quantities.THERMOPOWER else ""
        raise InputError(f"cannot plot {quantity}: no point has it; the adaptive quality gives it{where}")
    drawing = scalars.sweep_plot(sweep, chosen, len(sweep.results) if lines else 1, label)
    return _shown(drawing, sweep, energy_unit)


def plot_nrg(
    result: reference.Reference,
    quantity: str = "spectral_function",
    *,
    label: str = "NRG",
    energy_unit: float | None = None,
) -> Any:
    """One function of ω, or a scalar against the temperatures that were asked for."""
    chosen = quantities.named(quantity, _OF_NRG)
    if quantity in quantities.FUNCTIONS:
        return _shown(reference.function(chosen, result, label), result, energy_unit)
    if not len(result.curve.temperature):
        raise InputError(f"cannot plot {quantity} against T: give amea.nrg.solve some temperatures")
    if chosen.value(result.curve) is None:
        cause = (
            "there is no field"
            if quantity == "magnetisation"
            else "an older amea solved this result without it"
        )
        raise InputError(f"cannot plot {quantity}: {cause}")
    return _shown(reference.thermal(chosen, result, label), result, energy_unit)


def _shown(drawing: Drawing, content: Any, energy_unit: float | None) -> Any:
    converted = units.convert(drawing, ENERGY_UNIT.check(energy_unit) or content.junction.energy_unit)
    in_ipython = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    if in_ipython:
        _load_extension()
    return elements.element(converted)


@functools.cache
def _load_extension() -> None:
    """A notebook shows nothing without it. Only a private name tells whether the user has loaded it."""
    if not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False)
