"""Plots by name, so that a script can draw again what the page showed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea.data.solution import Solution, SolutionGrid
from amea.errors import InputError
from amea.model.parameters import PARAMETERS
from amea.plots import captions, quantities, reference, scalars, summary, units
from amea.plots.drawing import PALETTE, Drawing
from amea.plots.overlay import overlay
from amea.plots.quantities import CURVATURE, FREQUENCY, NUMBERS, PHONON_STATE, TEMPERATURE

View = tuple[str, ...]
"""The names of a quantity and of its axis, or of a map's two axes."""

_OF_A_SWEEP = NUMBERS | {CURVATURE.name: CURVATURE}
_QUANTITIES = _OF_A_SWEEP | summary.OF_A_RESULT
_AXES = (*PARAMETERS, FREQUENCY.name, PHONON_STATE.name)


def _is_known(view: Sequence[Any]) -> bool:
    is_whole = isinstance(view, list | tuple) and len(view) in (2, 3)
    return is_whole and view[0] in list(_QUANTITIES) and all(axis in _AXES for axis in view[1:])


def checked_views(views: Iterable[Sequence[str]]) -> list[View]:
    listed = list(views)
    for view in listed:
        if not _is_known(view):
            raise InputError(
                f"cannot plot {view!r:.60}; give a quantity and one or two axes, such as "
                f"('current', 'bias'), where the quantity is one of {', '.join(_QUANTITIES)}"
            )
    return list(dict.fromkeys(map(tuple, listed)))


def views_of(drawings: Iterable[Drawing]) -> list[View]:
    """Those that results alone can give, which leaves out deviations and measured data."""
    found = []
    for drawing in drawings:
        x, y = drawing.x_quantity, drawing.y_quantity
        parts = (drawing.image.quantity, x, y) if drawing.image else (y, x)
        found.append(tuple(part.name if part else "" for part in parts))
    return checked_views(filter(_is_known, found))


def figure(contents: Mapping[str, Any], views: Sequence[View]) -> list[Drawing]:
    """The panels of `views` in their order, each with all the results that have it, in their own units."""
    mapped = {frozenset(view[1:]) for view in views if len(view) == 3}
    has_solve = any(isinstance(content, Solution) for content in contents.values())
    panels = []
    for view in views:
        drawn = {}
        for label, content in contents.items():
            if isinstance(content, SolutionGrid):
                # A map's cuts are sweeps of their own, and a sweep gives spectra only where no solve does.
                is_covered = len(view) == 2 and frozenset(content.axes) in mapped
                if is_covered or (view[0] in summary.OF_A_RESULT and has_solve):
                    continue
            if drawing := _plot(content, view):
                drawn[label] = [units.convert(drawing, content.junction.energy_unit)]
        panels += overlay(dict(list(drawn.items())[:1]) if view[0] in quantities.FITS else drawn)
    return panels


def beside_nrg(drawings: list[Drawing], result: reference.Reference | None) -> list[Drawing]:
    """With NRG's curve on each plot against the temperature that it has one for."""

    def joined(drawing: Drawing) -> Drawing:
        exact = next(filter(None, (_of_nrg(result, view) for view in views_of([drawing]))), None)
        if exact is None:
            return drawing
        own = (replace(curve, label=curve.label or "AMEA") for curve in drawing.curves)
        return replace(drawing, curves=(*own, *exact.curves))

    return list(map(joined, drawings)) if result else drawings


def _plot(content: Any, view: View) -> Drawing | None:
    if isinstance(content, SolutionGrid):
        if view[0] in _OF_A_SWEEP:
            return _of_sweep(content, view)
        own = [result for result in content.results if result.junction == content.junction]
        return _plot(own[0], view) if own else None
    if not isinstance(content, Solution):
        return _of_nrg(content, view) if hasattr(content, "curve") else None
    quantity = summary.OF_A_RESULT.get(view[0])
    if quantity and (content.has_spectra or quantity == quantities.PHONON_DISTRIBUTION):
        return summary.result_plot(content, quantity)
    return None


def _of_nrg(result: reference.Reference, view: View) -> Drawing | None:
    name = view[0]
    if name in (quantities.SPECTRUM.name, quantities.IM_SELF_ENERGY.name, quantities.RE_SELF_ENERGY.name):
        return reference.function(quantities.FUNCTIONS[name], result)
    values = getattr(result.curve, name, None)
    if view[1:] != (TEMPERATURE.name,) or values is None or not len(values):
        return None
    return reference.thermal(
        quantities.LINEAR_CONDUCTANCE if name == "conductance" else NUMBERS[name], result
    )


def _of_sweep(sweep: SolutionGrid[Any], view: View) -> Drawing | None:
    name, *axes = view
    quantity = _OF_A_SWEEP[name]
    if not set(axes) <= sweep.axes.keys():
        return None
    if quantity == CURVATURE:
        return _curvature(sweep) if list(sweep.axes) == ["bias"] and len(sweep.results) > 1 else None
    if all(quantity.value(result) is None for result in sweep.results):
        return None
    if len(axes) == 1:
        drawing = scalars.sweep_plot(sweep, quantity, most_lines=len(PALETTE))
        drawing = replace(drawing, x_log=drawing.x_log and not _is_even(sweep.axes[axes[0]]))
        is_scaled = quantity == quantities.SCALED_CONDUCTANCE
        return replace(drawing, note=captions.largest_conductance([sweep.junction])) if is_scaled else drawing
    if len(set(axes)) != 2 or any(values.dtype.kind not in "iuf" for values in sweep.axes.values()):
        raise InputError(f"a map needs two different axes of numbers, got {' and '.join(axes)}")
    grid = np.array(sweep.results, object).reshape(sweep.shape)
    cells: Any = dict(np.ndenumerate(grid if axes == list(sweep.axes) else grid.T))
    x, y = (
        replace(quantities.of_parameter(axis), logarithmic=not _is_even(sweep.axes[axis])) for axis in axes
    )
    return scalars.colour_map(quantity, (x, y), sweep.axes[axes[0]], sweep.axes[axes[1]], cells)


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values) if values.dtype.kind in "iuf" else np.zeros(1)
    return np.allclose(steps, steps[:1], rtol=1e-2, atol=0)


def _curvature(sweep: SolutionGrid[Any]) -> Drawing:
    points = scalars.curve(quantities.CONDUCTANCE, "", sweep.axes["bias"], sweep.results)
    drawn = [scalars.slope(points, sweep.results)]
    marks = scalars.thresholds(sweep.junction)
    return scalars.plot(
        CURVATURE, quantities.BIAS, drawn, marks=marks, **scalars.judgement(CURVATURE, sweep.results)
    )
