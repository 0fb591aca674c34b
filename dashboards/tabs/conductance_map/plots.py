"""The map and its line cuts as drawings."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from amea import Result
from amea.plots import captions, scalars, units
from amea.plots.drawing import Curve, Drawing, cell_edges
from amea.plots.quantities import CONDUCTANCE, DETUNING, SCALED_CONDUCTANCE, Quantity
from dashboards.tabs.conductance_map.grid import Cell, Grid


def overview(
    grid: Grid,
    solved: Mapping[Cell, Result],
    cut: Cell | None,
    energy_unit: float | None,
    quantity: Quantity = CONDUCTANCE,
) -> Drawing:
    """The map, with a cross-hair at the `cut`."""
    failed = sum(quantity.level(result) == "failed" for result in solved.values())
    notes = [f"✕ {failed} failed"] if failed else []
    if quantity == SCALED_CONDUCTANCE:
        notes.append(captions.largest_conductance([grid.junction]))
    drawing = scalars.colour_map(
        quantity,
        (grid.across, DETUNING),
        grid.columns,
        grid.detunings,
        solved,
        title=quantity.in_real_units(energy_unit)[0].label,
        note=" · ".join(notes),
        hint="pale: not solved yet" if 0 < len(solved) < grid.size else "",
    )
    if cut:
        column, detuning = np.full(2, grid.columns[cut[0]]), np.full(2, grid.detunings[cut[1]])
        cross = (
            Curve("line cuts", np.array(drawing.x_limits), detuning, 1, "dashed"),
            Curve("line cuts", column, np.array(drawing.y_limits), 1, "dashed"),
        )
        drawing = dataclasses.replace(drawing, curves=cross)
    return units.convert(drawing, energy_unit)


def line_cut(
    grid: Grid,
    solved: Mapping[Cell, Result],
    cut: Cell | None,
    axis: int,
    energy_unit: float | None,
    quantity: Quantity = CONDUCTANCE,
) -> Drawing:
    """The quantity through `cut`, along the columns (`axis` 0) or the detuning (1)."""
    (along, x), (across, y) = [(grid.across, grid.columns), (DETUNING, grid.detunings)][:: 1 - 2 * axis]
    cells = sorted(cell for cell in solved if cut and cell[1 - axis] == cut[1 - axis])
    results, curves, title = [solved[cell] for cell in cells], [], "Line cut"
    if cut and cells:
        shown, factor = across.in_real_units(energy_unit)
        value = captions.number(factor * y[cut[1 - axis]])
        place = f"{shown.symbol.split()[-1]} = {value} {shown.unit.name}".strip()
        places, title = [x[cell[axis]] for cell in cells], f"Cut at {place}"
        curves.append(scalars.curve(quantity, place, places, results, in_legend=False))
    limits = tuple(cell_edges(np.array(x))[[0, -1]].tolist())
    words = scalars.judgement(quantity, results)
    drawing = scalars.plot(quantity, along, curves, title=title, x_limits=limits, **words)
    return units.convert(drawing, energy_unit)
