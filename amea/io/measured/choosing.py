"""The first choice for a table, what else can be chosen, and a user's change to it."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io.measured import cuts, guessing, header, signals, units
from amea.io.measured.channels import AMPERES, Role, channels
from amea.io.measured.selection import (
    Choice,
    all_sweeps,
    averaged,
    bias_beside,
    check_columns,
    chosen_sweeps,
)
from amea.io.measured.units import MILLIVOLTS
from amea.io.tables import MEASUREMENTS, Table


def is_measurement(table: Table) -> bool:
    """Whether the format, a name or a unit shows that an instrument wrote it."""
    return table.kind in MEASUREMENTS or any(
        column.is_set
        or channel.role in (Role.BIAS, Role.LOCK_IN, Role.HIGHER_HARMONIC)
        or re.match(r"d ?i\W*d ?v|current", channel.base)
        or (column.unit != "A" and AMPERES.fullmatch(column.unit))
        or column.unit in ("V", "mV", "µV")
        for channel, column in zip(channels(table), table.columns, strict=True)
    )


@np.errstate(all="ignore")
def guess_columns(table: Table) -> Choice:
    """The likeliest reading, and a map's first full cut. Raises `InputError` if it holds no spectrum."""
    try:
        return _guess(table)
    except InputError as error:
        if len(table.datasets) < 2:
            raise
        hint = f"this is dataset {table.dataset + 1} of {len(table.datasets)}, which amea inspect lists"
        raise InputError(f"{error}; {hint}") from error


def _guess(table: Table) -> Choice:
    if len(table.columns) < 2:
        raise InputError(f"{table.name} has no columns of bias and dI/dV")
    bias, bias_doubt = guessing.bias_column(table)
    if (named := table.named_column) is not None and named != bias and not table.columns[named].is_set:
        is_current = signals.is_current(table, channels(table)[named], signals.shapes(table, bias))
        signal, doubt = named, ""
    else:
        signal, is_current, doubt = signals.signal_column(table, bias)
    bias = bias_beside(channels(table), bias, signal)
    cut = cuts.first_full(table, bias, signal)
    unit, unit_doubt = bias_unit(table, bias), ""
    if not table.columns[bias].unit and _is_too_narrow_for_millivolts(table, bias):
        unit, unit_doubt = (
            "V",
            "the bias is taken to be in V, since in mV the modulation would exceed the sweep",
        )
    guess = "; ".join(filter(None, (table.doubt, bias_doubt, unit_doubt, doubt)))
    return Choice(bias, signal, unit, is_current, cut=cut, guess=guess)


def _is_too_narrow_for_millivolts(table: Table, bias: int) -> bool:
    values = table.values[:, bias]
    return bool(np.ptp(values[np.isfinite(values)]) < (header.conditions(table).modulation or 0))


def bias_unit(table: Table, column: int) -> str | None:
    """One of `MILLIVOLTS`, if the column states a voltage or the matching energy."""
    return units.voltage_unit(table.columns[column].unit)


@np.errstate(all="ignore")
def changed(table: Table, choice: Choice, **changes: Any) -> Choice:
    """`choice` after a user's `changes`. A new column brings its own unit and meaning, unless given."""
    new = replace(choice, **changes)
    bias, signal = new.bias_column, new.signal_column
    check_columns(table, bias, signal)
    if bias == signal:  # choosing the other's column swaps the two
        bias, signal = (
            (bias, choice.bias_column) if "bias_column" in changes else (choice.signal_column, signal)
        )
    found = channels(table)
    if "bias_column" not in changes:
        bias = bias_beside(found, bias, signal)
    implied: dict[str, Any] = {}
    if found[bias].base != found[choice.bias_column].base or bias_unit(table, bias):
        implied |= {"bias_unit": bias_unit(table, bias)} if bias != choice.bias_column else {}
    if (bias, signal) != (choice.bias_column, choice.signal_column):
        count = len(cuts.find(table, bias, signal))
        implied |= {"sweep": "", "cut": min(choice.cut or 0, count - 1) if count else None}
    if signal != choice.signal_column:
        implied["differentiate"] = signals.is_current(table, found[signal], signals.shapes(table, bias))
    decided = changes.keys() & {"bias_column", "signal_column", "differentiate"}
    columns: dict[str, Any] = {
        "bias_column": bias,
        "signal_column": signal,
        "guess": table.doubt if decided else choice.guess,
    }
    new = replace(choice, **(implied | changes | columns))
    if new.bias_unit is not None and new.bias_unit not in MILLIVOLTS:
        raise InputError(f"the unit of the bias must be V, mV or µV, got {new.bias_unit!r:.40}")
    if "cut" in changes and "sweep" not in changes and new.sweep not in sweep_options(table, new):
        new = replace(new, sweep="")
    chosen_sweeps(all_sweeps(table, new), new, table)
    return new


@np.errstate(all="ignore")
def cut_options(table: Table, choice: Choice) -> dict[int, str]:
    """Empty unless the file is a map."""
    found = cuts.find(table, choice.bias_column, choice.signal_column)
    return {index: cut.label for index, cut in enumerate(found)}


@np.errstate(all="ignore")
def sweep_options(table: Table, choice: Choice) -> dict[str, str]:
    """Each sweep, and their mean. Empty if there is one only."""
    sweeps = all_sweeps(table, choice)
    if len(sweeps) < 2:
        return {}
    own = [sweep for sweep in sweeps if sweep.column == choice.signal_column]
    is_mean = len(own) > 1 and averaged(own, replace(choice, sweep="")).is_mean
    alone = "the fullest sweep" if len(own) > 1 else "the signal column alone"
    options = {"": "the mean of the sweeps" if is_mean else alone}
    if len(own) < len(sweeps) or not is_mean:
        options["mean"] = "the mean of all sweeps"
    return options | {str(number): sweep.label for number, sweep in enumerate(sweeps, 1)}
