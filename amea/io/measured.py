"""A measured dI/dV from a table: which columns, sweep and cut hold it, and its bias in mV.

table = read_table("tip.dat")
found = spectrum(table, guess_columns(table))
print(found.label, *found.notes)
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io import cuts, guessing, passes, quantities
from amea.io.cells import quoted
from amea.io.channels import AMPERES, Channel, Role, channels
from amea.io.quantities import MILLIVOLTS, Conditions, conditions
from amea.io.tables import MEASUREMENTS, Table

__all__ = [
    "MILLIVOLTS", "Choice", "Conditions", "Spectrum", "bias_unit", "changed", "conditions",
    "conductance_curve", "cut_options", "guess_columns", "is_measurement", "spectrum", "sweep_options",
]  # fmt: skip


@dataclass(frozen=True)
class Choice:
    """Columns count from 0. `bias_unit` is None where the file does not say.

    `differentiate` is for a signal that is the current. `sweep` is a key of `sweep_options`, and `cut` one of
    `cut_options`. `guess` says what was only guessed, and is empty where the file leaves no doubt.
    """

    bias_column: int
    signal_column: int
    bias_unit: str | None
    differentiate: bool = False
    sweep: str = ""
    cut: int | None = None
    guess: str = field(default="", compare=False)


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
        return quantities.to_quanta(self.unit)


@dataclass(frozen=True, eq=False)
class _Sweep:
    column: int
    label: str
    bias: np.ndarray
    signal: np.ndarray


def is_measurement(table: Table) -> bool:
    """Whether the format, a name or a unit shows that an instrument wrote it."""
    return table.kind in MEASUREMENTS or any(
        channel.role in (Role.BIAS, Role.LOCK_IN, Role.HIGHER_HARMONIC)
        or re.match(r"d ?i\W*d ?v|current", channel.base)
        or (column.unit != "A" and AMPERES.fullmatch(column.unit))
        or column.unit in ("V", "mV", "µV")
        for channel, column in zip(channels(table), table.columns, strict=True)
    )


@np.errstate(all="ignore")
def guess_columns(table: Table) -> Choice:
    """The likeliest reading, and a map's first cut. Raises `InputError` if the file holds something else."""
    if len(table.columns) < 2:
        raise InputError(f"{table.name} has no columns of bias and dI/dV")
    bias, bias_doubt = guessing.bias_column(table)
    signal, is_current, doubt = guessing.signal_column(table, bias)
    bias = _bias_beside(channels(table), bias, signal)
    cut = 0 if cuts.find(table, bias, signal) else None
    guess = "; ".join(filter(None, (bias_doubt, doubt)))
    return Choice(bias, signal, bias_unit(table, bias), is_current, cut=cut, guess=guess)


def _bias_beside(found: list[Channel], bias: int, signal: int) -> int:
    """A file may repeat the bias for each signal: take the one with its tags, and else the one before it."""
    twins = [each for each in found if each.base == found[bias].base and each.index != signal]
    twins = [each for each in twins if each.tags == found[signal].tags] or twins
    before = [each for each in twins if each.index < signal]
    return before[-1].index if before else twins[0].index if twins else bias


def bias_unit(table: Table, column: int) -> str | None:
    """One of `MILLIVOLTS`, if the column states a voltage or the matching energy."""
    return quantities.voltage_unit(table.columns[column].unit)


@np.errstate(all="ignore")
def changed(table: Table, choice: Choice, **changes: Any) -> Choice:
    """`choice` after a user's `changes`. A new column brings its own unit and meaning, unless given."""
    new = replace(choice, **changes)
    bias, signal = new.bias_column, new.signal_column
    _check_columns(table, bias, signal)
    if bias == signal:  # choosing the other's column swaps the two
        bias, signal = (
            (bias, choice.bias_column) if "bias_column" in changes else (choice.signal_column, signal)
        )
    found = channels(table)
    if "bias_column" not in changes:
        bias = _bias_beside(found, bias, signal)
    implied: dict[str, Any] = {}
    if found[bias].base != found[choice.bias_column].base or bias_unit(table, bias):
        implied |= {"bias_unit": bias_unit(table, bias)} if bias != choice.bias_column else {}
    if (bias, signal) != (choice.bias_column, choice.signal_column):
        count = len(cuts.find(table, bias, signal))
        implied |= {"sweep": "", "cut": min(choice.cut or 0, count - 1) if count else None}
    if signal != choice.signal_column:
        implied["differentiate"] = guessing.is_current(table, found[signal], guessing.shapes(table, bias))
    decided = changes.keys() & {"bias_column", "signal_column", "differentiate"}
    columns = {"bias_column": bias, "signal_column": signal, "guess": "" if decided else choice.guess}
    new = replace(choice, **(implied | changes | columns))
    if new.bias_unit is not None and new.bias_unit not in MILLIVOLTS:
        raise InputError(f"the unit of the bias must be V, mV or µV, got {new.bias_unit!r:.40}")
    if "cut" in changes and "sweep" not in changes and new.sweep not in sweep_options(table, new):
        new = replace(new, sweep="")
    _chosen(_sweeps(table, new), new, table)
    return new


def _check_columns(table: Table, *columns: int) -> None:
    for column in columns:
        if column not in range(len(table.columns)):
            raise InputError(f"{table.name}: there is no column {column + 1}")


@np.errstate(all="ignore")
def cut_options(table: Table, choice: Choice) -> dict[int, str]:
    """Empty unless the file is a map."""
    found = cuts.find(table, choice.bias_column, choice.signal_column)
    return {index: cut.label for index, cut in enumerate(found)}


@np.errstate(all="ignore")
def sweep_options(table: Table, choice: Choice) -> dict[str, str]:
    """Each sweep, and their mean. Empty if there is one only."""
    sweeps = _sweeps(table, choice)
    if len(sweeps) < 2:
        return {}
    own = [sweep for sweep in sweeps if sweep.column == choice.signal_column]
    options = {"": "the mean of the sweeps" if len(own) > 1 else "the signal column alone"}
    if len(own) < len(sweeps):
        options["mean"] = "the mean of all columns' sweeps"
    return options | {str(number): sweep.label for number, sweep in enumerate(sweeps, 1)}


def _cut(table: Table, choice: Choice) -> tuple[cuts.Cut, int]:
    """The chosen cut, or all rows, and the number of cuts."""
    _check_columns(table, choice.bias_column, choice.signal_column)
    if choice.bias_column == choice.signal_column:
        raise InputError(f"{table.name}: choose two different columns")
    found = cuts.find(table, choice.bias_column, choice.signal_column)
    if not found and not choice.cut:
        return cuts.Cut("", np.arange(len(table.values))), 0
    if not found:
        raise InputError(f"{table.name} is no map, so it has no cuts")
    if choice.cut is None or choice.cut not in range(len(found)):
        span = f"from {found[0].label} to {found[-1].label}"
        raise InputError(f"{table.name} is a map; choose one of its {len(found)} cuts, {span}")
    return found[choice.cut], len(found)


def _sweeps(table: Table, choice: Choice) -> list[_Sweep]:
    """The passes in the signal's column, and in those that differ from it by a tag such as [bwd]."""
    rows, found = _cut(table, choice)[0].rows, channels(table)
    own, versions = found[choice.signal_column], {"filt", "avg"}
    siblings = [
        each.index
        for each in found
        if each is own
        or (each.base == own.base and each.tags != own.tags and each.tags & versions == own.tags & versions)
    ]
    sweeps: list[_Sweep] = []
    for column in siblings:
        bias = choice.bias_column if column == own.index else _bias_beside(found, choice.bias_column, column)
        points = table.values[np.ix_(rows, [bias, column])]
        x, y = points[np.isfinite(points).all(axis=1)].T
        if column == own.index and (len(x) < 2 or np.ptp(x) == 0):
            cause = "a curve needs at least two different biases"
            label = quoted(table.columns[column].label)
            raise InputError(f"{table.name}: {cause if len(x) else f'{label} holds no numbers'}")
        parts = passes.split(x) if len(x) > 1 and np.ptp(x) > 0 else []
        for part in parts:
            words = [table.columns[column].label] * (len(siblings) > 1)
            words += [f"{x[part[0]]:.4g} to {x[part[-1]]:.4g}"] * (len(parts) > 1)
            sweeps.append(_Sweep(column, f"sweep {len(sweeps) + 1}: {', '.join(words)}", x[part], y[part]))
    return sweeps


def _chosen(sweeps: list[_Sweep], choice: Choice, table: Table) -> list[_Sweep]:
    if choice.sweep in ("", "mean"):
        return [sweep for sweep in sweeps if choice.sweep or sweep.column == choice.signal_column]
    if choice.sweep not in map(str, range(1, len(sweeps) + 1)):
        raise InputError(
            f"{table.name}: the sweep must be 'mean' or 1 to {len(sweeps)}, got {choice.sweep!r:.40}"
        )
    return [sweeps[int(choice.sweep) - 1]]


@np.errstate(all="ignore")
def spectrum(table: Table, choice: Choice) -> Spectrum:
    """With `differentiate`, each sweep alone is differentiated with respect to the bias in volts."""
    if choice.bias_unit not in MILLIVOLTS:
        raise InputError(f"{table.name} does not state the unit of its bias; choose V, mV or µV")
    (cut, count), sweeps = _cut(table, choice), _sweeps(table, choice)
    chosen, factor = _chosen(sweeps, choice, table), MILLIVOLTS[choice.bias_unit]
    curves = [
        passes.curve(each.bias * factor, each.signal, differentiate=choice.differentiate) for each in chosen
    ]
    kept = passes.alike([bias for bias, _ in curves])
    bias, signal, spread = passes.mean([curves[index] for index in kept])
    column = table.columns[chosen[0].column if len(chosen) == 1 else choice.signal_column]
    label, unit = f"{column.label} against {table.columns[choice.bias_column].label}", column.unit
    if choice.differentiate:
        signal, label, unit = signal * 1e3, f"the slope of {label}", f"{unit}/V" if unit else ""
    if not (np.isfinite(bias).all() and np.isfinite(signal).all()):
        raise InputError(f"{table.name}: its numbers are too large or too close to work with")

    notes = [f"This is a guess: {choice.guess}."] * bool(choice.guess)
    if count:
        label += f", at {cut.label}"
        notes.append(f"The file is a map of {count} cuts; this is the one at {cut.label}.")
    if len(kept) > 1:
        notes.append(f"This is the mean of {len(kept)} sweeps, which differ from it by {spread:.1%}.")
    elif len(chosen) == 1 and len(sweeps) > 1 and choice.sweep:
        label += f", sweep {choice.sweep}"
    if left_out := len(chosen) - len(kept):
        notes.append(f"{left_out} of the {len(chosen)} sweeps are ramps or incomplete, and are left out.")
    if quantities.tip_moves(table, cut.rows):
        notes.append("The tip's height changes during the sweep, so the curve is not that of one junction.")
    return Spectrum(bias, signal, unit, label, tuple(notes))


def conductance_curve(table: Table, choice: Choice) -> tuple[np.ndarray, np.ndarray]:
    """The bias in mV and the signal of `spectrum`."""
    found = spectrum(table, choice)
    return found.bias, found.signal
