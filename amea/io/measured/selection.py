"""A choice among a table's columns, cuts and sweeps, and the points that it selects."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.measured import cuts, passes
from amea.io.measured.channels import Channel, channels
from amea.io.tables import Table

_AGREEMENT = 0.1
_ENDING = re.compile(r"(.+?)( \w+|\d+)")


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
class Pass:
    column: int
    label: str
    bias: np.ndarray
    signal: np.ndarray


@dataclass(frozen=True, eq=False)
class Average:
    """In the file's units."""

    bias: np.ndarray
    signal: np.ndarray
    notes: tuple[str, ...]
    is_mean: bool


def bias_beside(found: list[Channel], bias: int, signal: int) -> int:
    """A file may repeat the bias for each signal: take the one with its tags, and else the one before it."""
    if (partner := _numbered_partner(found, found[bias], found[signal])) is not None:
        return partner
    twins = [each for each in found if each.base == found[bias].base and each.index != signal]
    twins = [each for each in twins if each.tags == found[signal].tags] or twins
    before = [each for each in twins if each.index < signal]
    return before[-1].index if before else twins[0].index if twins else bias


def _numbered_partner(found: list[Channel], bias: Channel, signal: Channel) -> int | None:
    """Of "bias 1", "didv 1", "bias 2" and "didv 2", the bias that ends as the signal does."""
    own, wanted = _ENDING.fullmatch(bias.base), _ENDING.fullmatch(signal.base)
    if not (own and wanted) or own[1] == wanted[1] or own[2] == wanted[2]:
        return None
    places = {each.base: each.index for each in found if each.tags == signal.tags}
    return places.get(own[1] + wanted[2]) if wanted[1] + own[2] in places else None


def check_columns(table: Table, *columns: int) -> None:
    for column in columns:
        if column not in range(len(table.columns)):
            raise InputError(f"{table.name}: there is no column {column + 1}")


def chosen_cut(table: Table, choice: Choice) -> tuple[cuts.Cut, int]:
    """The chosen cut, or all rows, and the number of cuts."""
    check_columns(table, choice.bias_column, choice.signal_column)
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


def all_sweeps(table: Table, choice: Choice) -> list[Pass]:
    """The passes in the signal's column, and in those that differ from it by a tag such as [bwd]."""
    rows, found = chosen_cut(table, choice)[0].rows, channels(table)
    own, versions = found[choice.signal_column], {"filt", "avg"}
    siblings = [
        each.index
        for each in found
        if each is own
        or (each.base == own.base and each.tags != own.tags and each.tags & versions == own.tags & versions)
    ]
    sweeps: list[Pass] = []
    for column in siblings:
        bias = choice.bias_column if column == own.index else bias_beside(found, choice.bias_column, column)
        points = table.values[rows[:, None], [bias, column]]
        x, y = points[np.isfinite(points).all(axis=1)].T
        if column == own.index and (len(x) < 2 or np.ptp(x) == 0):
            cause = "a curve needs at least two different biases"
            label = quoted(table.columns[column].label)
            raise InputError(f"{table.name}: {cause if len(x) else f'{label} holds no numbers'}")
        parts = passes.split(x) if len(x) > 1 and np.ptp(x) > 0 else []
        for part in parts:
            words = [table.columns[column].label] if len(siblings) > 1 else []
            if len(parts) > 1:
                words.append(f"{x[part[0]]:.4g} to {x[part[-1]]:.4g}")
            sweeps.append(Pass(column, f"sweep {len(sweeps) + 1}: {', '.join(words)}", x[part], y[part]))
    return sweeps


def chosen_sweeps(sweeps: list[Pass], choice: Choice, table: Table) -> list[Pass]:
    if choice.sweep in ("", "mean"):
        return [sweep for sweep in sweeps if choice.sweep or sweep.column == choice.signal_column]
    if choice.sweep not in map(str, range(1, len(sweeps) + 1)):
        raise InputError(
            f"{table.name}: the sweep must be 'mean' or 1 to {len(sweeps)}, got {choice.sweep!r:.40}"
        )
    return [sweeps[int(choice.sweep) - 1]]


def averaged(sweeps: list[Pass], choice: Choice) -> Average:
    """The mean of the chosen sweeps. Unless that was asked for, one stands alone where they disagree.

    They may then be a map's cuts, whose gate the file does not list.
    """
    curves = [passes.curve(each.bias, each.signal, differentiate=choice.differentiate) for each in sweeps]
    kept = passes.alike([bias for bias, _ in curves])
    bias, signal, spread = passes.mean([curves[index] for index in kept])
    if spread > _AGREEMENT and not choice.sweep:
        note = (
            f"The sweeps differ by {spread:.0%}, so they are not averaged; this is {sweeps[kept[0]].label}."
        )
        return Average(*curves[kept[0]], (note,), is_mean=False)
    notes = []
    if len(kept) > 1:
        notes.append(f"This is the mean of {len(kept)} sweeps, which differ by {spread:.1%}.")
    if left_out := len(sweeps) - len(kept):
        notes.append(f"Left out as ramps or as incomplete: {left_out} of the {len(sweeps)} sweeps.")
    return Average(bias, signal, tuple(notes), is_mean=True)
