"""The plots of many solves: one number of each against a parameter, or as a map over two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from amea import trust
from amea.data.solution import Solution, SolutionGrid
from amea.model.junction import Junction
from amea.plots import captions, quantities
from amea.plots.drawing import Curve, Drawing, Image, Mark, cell_edges
from amea.plots.quantities import Quantity
from amea.results import derived


def curve(quantity: Quantity, label: str, x: Any, results: Sequence[Solution], **style: Any) -> Curve:
    """`quantity` of each result against `x`, in rising order, with each point's level and error."""
    order = np.argsort(x)
    ordered = [results[index] for index in order]
    errors = np.array([quantity.error(result) for result in ordered], float)
    points = Curve(
        label,
        np.asarray(x, float)[order],
        np.array([quantity.value(result) for result in ordered], float),
        style="both",
        levels=tuple(map(quantity.level, ordered)),
        error=None if np.isnan(errors).all() else errors,
    )
    return replace(points, **style)


def slope(conductance: Curve, results: Sequence[Solution]) -> Curve:
    """d²I/dV² from the `results` of a dI/dV curve. A point is as doubtful as the worse of its neighbours."""
    levels = zip(conductance.levels, conductance.levels[1:], strict=False)
    worse = tuple(max(pair, key=get_args(trust.Level).index) for pair in levels)
    x, y, error = derived.curvature(results)
    return replace(conductance, x=x, y=y, levels=worse, error=error)


def thresholds(junction: Junction) -> tuple[Mark, ...]:
    """The biases at which an electron can first emit a phonon or flip the spin."""
    energies = {"ω_b": junction.omega_b if junction.has_phonon else 0.0, "B": junction.field}
    return tuple(
        Mark(sign + name, factor * energy)
        for name, energy in energies.items()
        for sign, factor in (("", 1), ("−", -1))
        if energy
    )


def plot(quantity: Quantity, along: Quantity, drawn: Sequence[Curve], **fields: Any) -> Drawing:
    """The frame of every scalar. A conductance starts at zero, unless it turns negative."""
    if quantity.symbol in (quantities.CONDUCTANCE.symbol, quantities.LINEAR_CONDUCTANCE.symbol):
        lowest = min((np.nanmin(line.usable, initial=0) for line in drawn), default=0)
        fields = {"y_limits": (0 if lowest >= 0 else None, None)} | fields
    return Drawing.of(along, quantity, *drawn, **fields)


def judgement(quantity: Quantity, results: Sequence[Solution]) -> dict[str, Any]:
    """The fields of a drawing that say what was solved, how, and how far to trust it."""
    return {
        "parameters": captions.parameters(result.junction for result in results),
        "quality": captions.quality(results),
        "verdict": trust.verdict(results, quantity.subject) if results else None,
    }


def colour_map(
    quantity: Quantity,
    axes: tuple[Quantity, Quantity],
    x: Any,
    y: Any,
    solved: Mapping[tuple[int, int], Solution],
    *drawn: Curve,
    **fields: Any,
) -> Drawing:
    """`solved[i, j]` belongs to `x[i]` and `y[j]`. A cell that is missing or failed has no value."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    values, levels = np.full((len(x), len(y)), np.nan), np.full((len(x), len(y)), "good", "U8")
    for cell, result in solved.items():
        levels[cell] = level = quantity.level(result)
        values[cell] = np.nan if level == "failed" else quantity.value(result)
    rising = np.ix_(x.argsort(), y.argsort())
    image = Image(quantity.label, np.sort(x), np.sort(y), values[rising], levels[rising], quantity)
    frame = judgement(quantity, list(solved.values())) | {"image": image}
    for name, axis, centres in (("x", axes[0], image.x), ("y", axes[1], image.y)):
        frame[f"{name}_log"] = log = _is_logarithmic(axis, centres)
        frame[f"{name}_limits"] = tuple(cell_edges(centres, log)[[0, -1]].tolist())
    return Drawing.of(axes[0], axes[1], *drawn, **(frame | fields))


def _is_logarithmic(axis: Quantity, values: np.ndarray) -> bool:
    return axis.logarithmic and bool(values.min() > 0)


def sweep_plot(sweep: SolutionGrid[Any], quantity: Quantity, most_lines: int, label: str = "") -> Drawing:
    """Curves along the longer axis, one for each value of the other; beyond `most_lines` of them, a map."""
    if quantity == quantities.CONDUCTANCE and not any(result.junction.bias for result in sweep.results):
        quantity = quantities.LINEAR_CONDUCTANCE
    numeric = {name: values.dtype.kind in "iuf" for name, values in sweep.axes.items()}
    name = max(sweep.axes, key=lambda name: (numeric[name], len(sweep.axes[name]), name == "bias"))
    if is_slope := quantity == quantities.CURVATURE:
        name, most_lines = "bias", len(sweep.results)
    across = next((other for other in sweep.axes if other != name), None)
    along, x = quantities.of_parameter(name), sweep.axes[name]
    if not numeric[name]:
        along, x = Quantity(name, ", ".join(f"{i}: {value}" for i, value in enumerate(x))), np.arange(len(x))
    grid = np.array(sweep.results, object).reshape(sweep.shape)
    rows = np.moveaxis(grid, list(sweep.axes).index(name), -1).reshape(-1, len(x))
    if across and numeric[across] and len(rows) > most_lines:
        cells: Any = dict(np.ndenumerate(rows.T))
        return colour_map(quantity, (along, quantities.of_parameter(across)), x, sweep.axes[across], cells)
    labels = (
        [captions.setting_label(across, value, sweep.junction.energy_unit) for value in sweep.axes[across]]
        if across
        else [label]
    )
    read = quantities.CONDUCTANCE if is_slope else quantity
    drawn = [curve(read, labels[i], x, list(row), colour=i) for i, row in enumerate(rows)]
    drawn = list(map(slope, drawn, rows.tolist())) if is_slope else drawn
    shared = set.intersection(*(set(thresholds(result.junction)) for result in sweep.results))
    return plot(
        quantity,
        along,
        drawn,
        marks=tuple(mark for mark in thresholds(rows[0, 0].junction) if mark in shared and name == "bias"),
        x_log=_is_logarithmic(along, x),
        **judgement(quantity, sweep.results),
    )
