"""The points of a map, the order in which they are solved, and the values known so far."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amea import Junction, Method, Result
from amea.curves.stages import Lookup, Stages
from amea.curves.sweep import coarse_to_fine
from amea.jobs import Priority
from amea.plots.quantities import BIAS, Quantity
from dashboards.work.cost import distinct_junctions
from dashboards.work.refiner import WishList

Cell = tuple[int, int]
"""The index of a column and of a detuning."""


@dataclass(frozen=True)
class Grid:
    """`junction` has zero bias and detuning, so that moving those two sliders leaves the map as it is.

    The `columns` are values of the parameter on the axis `across`.
    """

    junction: Junction
    method: Method
    columns: tuple[float, ...]
    detunings: tuple[float, ...]
    across: Quantity = BIAS

    @property
    def shape(self) -> Cell:
        return len(self.columns), len(self.detunings)

    @property
    def size(self) -> int:
        return len(self.columns) * len(self.detunings)

    @cached_property
    def junctions(self) -> dict[Cell, Junction]:
        """Coarse to fine: the corners, then ever finer lattices."""
        columns, rows = map(_depths, self.shape)
        cells = sorted(((i, j) for i in columns for j in rows), key=lambda c: max(columns[c[0]], rows[c[1]]))
        return {cell: self.junction.replace(**self.place(cell)) for cell in cells}

    def place(self, cell: Cell) -> dict[str, float]:
        """The two parameters that the map runs over."""
        return {self.across.name: self.columns[cell[0]], "detuning": self.detunings[cell[1]]}

    @cached_property
    def distinct(self) -> list[Junction]:
        """The junctions to solve. The adaptive quality finds the others as their mirror images."""
        return distinct_junctions(self.junctions.values(), self.method)

    def nearest(self, column: float, detuning: float) -> Cell:
        return (
            int(np.argmin(np.abs(np.subtract(self.columns, column)))),
            int(np.argmin(np.abs(np.subtract(self.detunings, detuning)))),
        )


class Survey:
    """The solving of one grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._stages = {cell: Stages(junction, grid.method) for cell, junction in grid.junctions.items()}

    def plan(self, find: Lookup, cut: Cell | None) -> WishList:
        """Take what `find` has. Of the rest, the row and the column through `cut` go first."""
        for stages in self._stages.values():
            stages.advance(find)
        plan = WishList()
        on_cut = [stages for (i, j), stages in self._stages.items() if cut and (i == cut[0] or j == cut[1])]
        plan.add_stages(on_cut, Priority.SWEEP)
        plan.add_stages(self._stages.values(), Priority.BACKGROUND)
        return plan

    @property
    def solved(self) -> dict[Cell, Result]:
        """The best so far, which may be from a looser tolerance."""
        return {cell: stages.result for cell, stages in self._stages.items() if stages.result}

    @property
    def complete(self) -> bool:
        return all(stages.final for stages in self._stages.values())


def _depths(count: int) -> dict[int, int]:
    """For each index, in coarse-to-fine order, how many halvings of the range it takes to reach it."""
    return {index: max(rank - 1, 0).bit_length() for rank, index in enumerate(coarse_to_fine(count))}
