"""A measured dI/dV from a table: which columns hold it, and its bias in mV."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from amea.errors import InputError
from amea.io.tables import Table

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3}

_BIAS_NAMES = (r"bias calc", r"bias", r"(sample )?(bias|volt)", r"(v|u|vb|vsd|v_\w+)$")
_CONDUCTANCE_NAMES = (r"d ?i\W*d ?v|conductance|g$", r"lix|li ?demod ?\d* ?x|lock-?in(?!.*y$)")
_CURRENT_NAMES = (r"current|i$",)


@dataclass(frozen=True)
class Choice:
    """Columns count from 0. `bias_unit` is None where the file does not say.

    `differentiate` is for a signal that is the current, in a file without a lock-in column.
    """

    bias_column: int
    signal_column: int
    bias_unit: str | None
    differentiate: bool = False


def guess_columns(table: Table) -> Choice:
    if len(table.columns) < 2:
        raise InputError(f"{table.name} has no columns of bias and dI/dV")
    bias = _find(table, _BIAS_NAMES) or 0
    signal, current = _find(table, _CONDUCTANCE_NAMES, bias), _find(table, _CURRENT_NAMES, bias)
    if signal is None and current is not None:
        return Choice(bias, current, bias_unit(table, bias), differentiate=True)
    return Choice(bias, int(bias == 0) if signal is None else signal, bias_unit(table, bias))


def is_measurement(table: Table) -> bool:
    return _find(table, _BIAS_NAMES) is not None


def _find(table: Table, patterns: tuple[str, ...], taken: int | None = None) -> int | None:
    """The first column whose name matches, taking the unfiltered forward sweep before others."""
    for pattern in patterns:
        matches = [
            (bool(re.search(r"\[(bwd|filt|\d+)\]", column.name)), index)
            for index, column in enumerate(table.columns)
            if index != taken and re.match(pattern, column.name.lower())
        ]
        if matches:
            return min(matches)[1]
    return None


def bias_unit(table: Table, column: int) -> str | None:
    """One of `MILLIVOLTS`, if the column states a voltage or the matching energy."""
    unit = re.sub("^[uμ]", "µ", table.columns[column].unit).replace("eV", "V")
    return unit if unit in MILLIVOLTS else None


def conductance_curve(table: Table, choice: Choice) -> tuple[np.ndarray, np.ndarray]:
    """The bias in mV and the signal in the file's unit; sweeps that repeat a bias are averaged.

    With `differentiate`, the signal is the derivative with respect to the bias in volts.
    """
    if choice.bias_unit not in MILLIVOLTS:
        raise InputError(f"{table.name} does not state the unit of its bias; choose V, mV or µV")
    bias, signal = table.curve(choice.bias_column, choice.signal_column, average=True)
    if len(bias) < 2:
        raise InputError(f"{table.name}: a curve needs at least two different biases")
    millivolts = bias * MILLIVOLTS[choice.bias_unit]
    return millivolts, np.gradient(signal, millivolts / 1e3) if choice.differentiate else signal
