"""The curve that a choice gives, and what must be said beside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.measured import units
from amea.io.measured.selection import (
    Choice,
    all_sweeps,
    averaged,
    chosen_cut,
    chosen_sweeps,
)
from amea.io.measured.stepping import Kind
from amea.io.measured.units import MILLIVOLTS
from amea.io.tables import Table


@dataclass(frozen=True, eq=False)
class Spectrum:
    """dI/dV in `unit` against the rising bias in mV. Show the `notes` wherever the curve is shown."""

    bias: np.ndarray
    signal: np.ndarray
    unit: str
    label: str
    notes: tuple[str, ...]

    @property
    def to_quanta(self) -> float | None:
        """The factor that gives the signal in 2e²/h, if its unit is one of conductance."""
        return units.to_quanta(self.unit)


@np.errstate(all="ignore")
def spectrum(table: Table, choice: Choice) -> Spectrum:
    """With `differentiate`, each sweep alone is differentiated with respect to the bias in volts."""
    if choice.bias_unit not in MILLIVOLTS:
        raise InputError(f"{table.name} does not state the unit of its bias; choose V, mV or µV")
    (cut, count), sweeps = chosen_cut(table, choice), all_sweeps(table, choice)
    chosen, factor = chosen_sweeps(sweeps, choice, table), MILLIVOLTS[choice.bias_unit]
    average = averaged(chosen, choice)
    bias, signal = average.bias * factor, average.signal
    column = table.columns[chosen[0].column if len(chosen) == 1 else choice.signal_column]
    label, unit = f"{column.label} against {table.columns[choice.bias_column].label}", column.unit
    if choice.differentiate:
        signal, label, unit = signal * (1e3 / factor), f"the slope of {label}", f"{unit}/V" if unit else ""
    if not (np.isfinite(bias).all() and np.isfinite(signal).all()):
        raise InputError(f"{table.name}: its numbers are too large or too close to work with")

    notes = [f"This is a guess: {choice.guess}."] if choice.guess else []
    if count:
        label += f", at {cut.label}"
        whole = f"holds {count} spectra" if cut.kind is Kind.NUMBER else f"is a map of {count} cuts"
        notes.append(f"The file {whole}; this is the one at {cut.label}.")
    if choice.sweep.isdecimal():
        label += f", sweep {choice.sweep}"
    notes += average.notes
    if (same := [each.label for each in table.columns].count(column.label)) > 1:
        notes.append(
            f"{same} columns are named {quoted(column.label)}; this is column {choice.signal_column + 1}."
        )
    if units.tip_moves(table, cut.rows):
        notes.append("The tip's height changes during the sweep, so the curve is not that of one junction.")
    return Spectrum(bias, signal, unit, label, tuple(notes))


def conductance_curve(table: Table, choice: Choice) -> tuple[np.ndarray, np.ndarray]:
    """The bias in mV and the signal of `spectrum`."""
    found = spectrum(table, choice)
    return found.bias, found.signal
