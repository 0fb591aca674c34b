"""The points of a map, the order in which they are solved, and the values known so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from amea import Junction, Method, Result, sweeps
from amea.jobs import Priority, SolveTask

Cell = tuple[int, int]
"""The index of a bias and of a detuning."""


@dataclass(frozen=True)
class Grid:
    """`junction` has zero bias and detuning, so that moving those two sliders leaves the map as it is."""

    junction: Junction
    method: Method
    biases: tuple[float, ...]
    detunings: tuple[float, ...]

    @property
    def shape(self) -> Cell:
        return len(self.biases), len(self.detunings)

    @property
    def size(self) -> int:
        return len(self.biases) * len(self.detunings)

    def _task(self, bias: float, detuning: float) -> SolveTask:
        return SolveTask(self.junction.replace(bias=bias, detuning=detuning), self.method)

    @cached_property
    def tasks(self) -> dict[Cell, SolveTask]:
        """Coarse to fine: the corners, then ever finer lattices."""
        columns, rows = map(_depths, self.shape)
        cells = sorted(((i, j) for i in columns for j in rows), key=lambda c: max(columns[c[0]], rows[c[1]]))
        return {(i, j): self._task(self.biases[i], self.detunings[j]) for i, j in cells}

    def estimate_seconds(self, workers: int) -> float:
        column = sum(self._task(bias, self.detunings[0]).estimate_seconds() for bias in self.biases)
        return column * len(self.detunings) / min(workers, self.size)

    def plan(self, cut: Cell | None) -> dict[Any, Priority]:
        """The row and the column through `cut` go first."""
        first = [task for (i, j), task in self.tasks.items() if cut and (i == cut[0] or j == cut[1])]
        urgent = dict.fromkeys(first, Priority.SWEEP)
        return urgent | {task: Priority.BACKGROUND for task in self.tasks.values() if task not in urgent}

    def nearest(self, bias: float, detuning: float) -> Cell:
        return (
            int(np.argmin(np.abs(np.subtract(self.biases, bias)))),
            int(np.argmin(np.abs(np.subtract(self.detunings, detuning)))),
        )

    def solved(self, results: Mapping[Any, Result]) -> dict[Cell, Result]:
        return {cell: results[task] for cell, task in self.tasks.items() if task in results}

    def conductance(self, solved: Mapping[Cell, Result]) -> np.ndarray:
        """dI/dV, with NaN where it is unsolved or failed."""
        values = np.full(self.shape, np.nan)
        for cell, result in solved.items():
            if result.converged:
                values[cell] = result.conductance
        return values


def filled(values: np.ndarray) -> np.ndarray:
    """Each gap takes the value of the nearest solved point."""
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values if np.isnan(values).all() else values[tuple(nearest)]


def _depths(count: int) -> dict[int, int]:
    """For each index, in coarse-to-fine order, how many halvings of the range it takes to reach it."""
    return {index: max(rank - 1, 0).bit_length() for rank, index in enumerate(sweeps.coarse_to_fine(count))}
