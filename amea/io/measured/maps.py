"""All cuts of a map together, on one grid of gate and bias."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from amea.errors import InputError
from amea.io.measured import cuts, passes
from amea.io.measured.selection import Choice, chosen_cut
from amea.io.measured.spectra import spectrum
from amea.io.measured.stepping import Kind
from amea.io.measured.units import MILLIVOLTS
from amea.io.tables import Table

_MOST_POINTS = 20_000_000  # cuts of very unequal lengths could ask for a grid far larger than their file


@dataclass(frozen=True, eq=False)
class GateMap:
    """dI/dV in `unit`, with a row for each `gate` and a column for each `bias` in mV, both rising.

    `current` is the file's signal on that grid if it was differentiated, and else None. NaN stands where
    nothing was measured. Show the `notes` wherever the map is shown.
    """

    gate: np.ndarray
    bias: np.ndarray
    signal: np.ndarray
    current: np.ndarray | None
    unit: str
    gate_name: str
    gate_unit: str
    notes: tuple[str, ...]


@np.errstate(all="ignore")
def steps_a_gate(table: Table, choice: Choice) -> bool:
    """Whether the file is a map over a gate, and not over a field, the temperature or the sites measured."""
    found = cuts.find(table, choice.bias_column, choice.signal_column)
    return bool(found) and found[0].kind is Kind.GATE


@np.errstate(all="ignore")
def gate_map(table: Table, choice: Choice) -> GateMap:
    """The whole map in `table`, read with the columns and the unit of `choice`, whichever cut that names.

    Each cut is the mean of its sweeps, on the biases of the fullest cut. Raises `InputError` for no map.
    """
    chosen_cut(table, choice)
    found = cuts.find(table, choice.bias_column, choice.signal_column)
    if not found:
        raise InputError(f"{table.name} is no map: it has no column that is stepped beside the bias")
    if len({cut.level for cut in found}) < len(found):
        raise InputError(f"{table.name} steps more than one quantity beside the bias; keep one map in a file")
    counts = [np.isfinite(table.values[cut.rows, choice.signal_column]).sum() for cut in found]
    fullest = spectrum(table, replace(choice, cut=int(np.argmax(counts)), sweep=""))
    if len(found) * len(fullest.bias) > _MOST_POINTS:
        raise InputError(f"{table.name}: its cuts differ too much in length to share one grid")
    found = sorted(found, key=lambda cut: cut.level)
    factor = MILLIVOLTS[choice.bias_unit or ""]

    def on_grid(differentiate: bool) -> np.ndarray:
        return np.array([_row(table, choice, cut, fullest.bias / factor, differentiate) for cut in found])

    current = on_grid(False) if choice.differentiate else None
    signal = on_grid(True) * (1e3 / factor) if choice.differentiate else on_grid(False)
    gate, column = np.array([cut.level for cut in found]), table.columns[found[0].column]
    notes = (f"This is a guess: {choice.guess}.",) if choice.guess else ()
    return GateMap(gate, fullest.bias, signal, current, fullest.unit, column.name, column.unit, notes)


def _row(table: Table, choice: Choice, cut: cuts.Cut, grid: np.ndarray, differentiate: bool) -> np.ndarray:
    points = table.values[cut.rows[:, None], [choice.bias_column, choice.signal_column]]
    x, y = points[np.isfinite(points).all(axis=1)].T
    if len(x) < 2 or np.ptp(x) == 0:
        return np.full(len(grid), np.nan)
    curves = [passes.curve(x[part], y[part], differentiate=differentiate) for part in passes.split(x)]
    x, y, _ = passes.mean([curves[index] for index in passes.alike([bias for bias, _ in curves])])
    margin = np.ptp(x) / len(x) / 2
    return np.where((grid >= x[0] - margin) & (grid <= x[-1] + margin), np.interp(grid, x, y), np.nan)
