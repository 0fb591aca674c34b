"""The plots that stand for a result or a sweep in a figure file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amea.data.solution import Solution, SolutionGrid
from amea.model import observables
from amea.model.junction import Junction
from amea.plots import bath_fit, captions, frequency, quantities, scalars
from amea.plots.drawing import PALETTE, Curve, Drawing
from amea.plots.quantities import Quantity
from amea.results import derived

OF_A_RESULT = quantities.FUNCTIONS | quantities.FITS | {"phonon_distribution": quantities.PHONON_DISTRIBUTION}
AXIS_LABELS = {quantity.name: quantity.label for quantity in (quantities.BIAS, *quantities.NUMBERS.values())}


def result_plot(result: Solution, quantity: Quantity, label: str = "") -> Drawing:
    if quantity.name in quantities.FITS:
        return bath_fit.plot(quantity, result.junction, result.method, result)
    if quantity == quantities.PHONON_DISTRIBUTION:
        drawn, words = frequency.phonon_curves(result, label), captions.parameters([result.junction])
        return frequency.phonon_plot(result, drawn, parameters=words, **frequency.judgement(quantity, result))
    drawing = frequency.function(quantity, result, label)
    return replace(drawing, note=frequency.filling(result)) if quantity == quantities.SPECTRUM else drawing


def result_plots(result: Solution) -> list[Drawing]:
    spectral = (quantities.SPECTRUM, quantities.IM_SELF_ENERGY, *quantities.FITS.values())
    shown = spectral if result.has_spectra else (quantities.PHONON_DISTRIBUTION,)
    return [result_plot(result, quantity) for quantity in shown]


def sweep_plots(sweep: SolutionGrid[Any]) -> list[Drawing]:
    is_driven = any(result.junction.drive for result in sweep.results)
    shown = [quantities.CONDUCTANCE, quantities.CURRENT if is_driven else quantities.OCCUPATION]
    further = [name for name in observables.worth_showing(sweep.results) if name not in observables.SCALARS]
    if is_driven and "thermopower" in further:  # it would be a lone point among the driven ones
        further.remove("thermopower")
    shown += [quantities.NUMBERS[name] for name in further]
    if derived.curvature_at_points(sweep) and len(sweep.results) <= len(PALETTE) * len(sweep.axes["bias"]):
        shown.append(quantities.CURVATURE)
    return [scalars.sweep_plot(sweep, quantity, most_lines=len(PALETTE)) for quantity in shown]


def scalar_curve(
    label: str, x: Any, results: Sequence[Solution], name: str = "conductance", **style: Any
) -> Curve:
    """The curve of any attribute of the results, also one that has no standard plot."""
    return scalars.curve(quantities.NUMBERS.get(name) or Quantity(name, name), label, x, results, **style)


def frequency_limits(junction: Junction) -> tuple[float, float]:
    return -frequency.drawn_reach(junction), frequency.drawn_reach(junction)
