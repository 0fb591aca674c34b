"""The cuts of a map: the rows at each value of a gate, or of whatever else was stepped beside the bias."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from amea.io.measured import stepping
from amea.io.measured.channels import Role, channels
from amea.io.readers.table import Table
from amea.io.spacing import never_turns

_STEPPED = (Role.CONTROL, Role.HEIGHT, Role.BIAS, Role.OTHER, Role.UNKNOWN)
_FEWEST_ROWS = 3  # in a sweep that covers only a part of the biases


@dataclass(frozen=True, eq=False)
class Cut:
    """`column` is the stepped one that is most like a gate, and `level` its value in these rows."""

    label: str
    rows: np.ndarray
    column: int = 0
    level: float = 0.0
    kind: stepping.Kind = stepping.Kind.NUMBER


_latest: WeakKeyDictionary[Table, tuple[tuple[int, int | None], list[Cut]]] = WeakKeyDictionary()


def find(table: Table, bias_column: int, signal_column: int | None = None) -> list[Cut]:
    """In the file's order, and none unless the table is a map. The page asks often, so they are kept."""
    columns, found = _latest.get(table, (None, []))
    if columns != (bias_column, signal_column):
        found = _find(table, bias_column, signal_column)
        _latest[table] = (bias_column, signal_column), found
    return found


def first_full(table: Table, bias_column: int, signal_column: int) -> int | None:
    """The first cut that was not broken off early, and None unless the table is a map."""
    found = find(table, bias_column, signal_column)
    counts = np.array([np.isfinite(table.values[cut.rows, signal_column]).sum() for cut in found])
    return int(np.argmax(2 * counts >= counts.max())) if found else None


def _find(table: Table, bias_column: int, signal_column: int | None) -> list[Cut]:
    rows = np.flatnonzero(np.isfinite(table.values[:, bias_column]))
    bias = table.values[rows, bias_column]
    if never_turns(bias):
        return []
    stepped = {}
    for channel in channels(table):
        is_set, values = table.columns[channel.index].is_set, table.values[rows, channel.index]
        if channel.index in (bias_column, signal_column) or not (is_set or channel.role in _STEPPED):
            continue
        if (levels := _levels(values, bias, is_set or channel.role is Role.CONTROL, is_set)) is not None:
            stepped[channel.index] = levels
    if not stepped:
        return []
    known = np.isfinite(list(stepped.values())).all(axis=0)
    rows, bias, stepped = (
        rows[known],
        bias[known],
        {index: levels[known] for index, levels in stepped.items()},
    )
    if not len(rows):
        return []
    _, group = np.unique(np.column_stack(list(stepped.values())), axis=0, return_inverse=True)
    order = np.argsort(group.ravel(), kind="stable")
    parts = sorted(np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1]), key=lambda part: part[0])
    named = sorted(stepped, key=lambda index: stepping.rank(table, index, stepped[index]))[:3]
    kind = stepping.kind(table, named[0], stepped[named[0]])
    return [
        Cut(
            ", ".join(_setting(table, index, stepped[index][part[0]]) for index in named),
            rows[part],
            named[0],
            float(stepped[named[0]][part[0]]),
            kind,
        )
        for part in parts
        if np.ptp(bias[part]) > 0
    ]


def _levels(values: np.ndarray, bias: np.ndarray, is_control: bool, is_set: bool) -> np.ndarray | None:
    """Each row's level in a stepped column, and NaN in a row that lacks it."""
    given = np.isfinite(values)
    if given[0] and given.mean() <= 0.5 and is_control:  # written only where it changes
        values = values[np.maximum.accumulate(given * np.arange(len(values)))]
        given[:] = True
    if given.mean() <= 0.5 or np.ptp(values[given]) == 0:
        return None
    found = _blocks(values[given], bias[given])
    if found is None:
        found = _grid(values[given], bias[given], is_control, is_set)
    if found is None:
        return None
    levels = np.full(len(values), np.nan)
    levels[given] = found
    return levels


def _setting(table: Table, index: int, value: float) -> str:
    column = table.columns[index]
    return f"{column.name} = {value:.6g} {column.unit}".strip()


def _spans(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)


def _blocks(values: np.ndarray, bias: np.ndarray) -> np.ndarray | None:
    """Each row's level, if the column stays put, but for noise, while the bias runs through its range."""
    steps = np.abs(np.diff(values))
    jumps = steps > (0.05 * steps.max() if np.median(steps) else 0)
    starts = np.concatenate([[0], np.flatnonzero(jumps) + 1])
    sizes = np.diff(starts, append=len(values))
    if len(starts) < 2 or not _are_sweeps(bias, starts, sizes):
        return None
    if sizes[-1] < 0.5 * sizes.max() and len(starts) == 2 and np.ptp(bias[starts[1] :]) == 0:
        return None
    levels = values[starts + sizes // 2]
    if _spans(values, starts).max() > 0.5 * np.median(np.abs(np.diff(levels))):
        return None
    return np.repeat(levels, sizes)


def _are_sweeps(bias: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> bool:
    """Whether the blocks are sweeps. Any may be short, if the bias starts anew with it and after it.

    Where the bias just runs on, a reading has flickered within one sweep.
    """
    spans = _spans(bias, starts)
    is_short = spans < 0.5 * np.ptp(bias)
    if not is_short[:-1].any():
        return True
    is_sweep = (spans > 0) & (sizes >= _FEWEST_ROWS)
    if is_sweep.sum() < 2 or sizes[is_sweep].sum() < 0.8 * len(bias):
        return False
    steps = np.diff(bias)
    moves = np.flatnonzero(steps)
    edges = starts[1:][is_short[:-1] | is_short[1:]] - 1
    before = steps[moves[(np.searchsorted(moves, edges) - 1).clip(0)]]
    after = steps[moves[np.searchsorted(moves, edges, "right").clip(None, len(moves) - 1)]]
    share = steps[edges] / after
    runs_on = (edges > moves[0]) & (before * after > 0) & (share >= 0) & (share < 2)
    return not runs_on.any()


def _grid(values: np.ndarray, bias: np.ndarray, is_control: bool, is_set: bool) -> np.ndarray | None:
    """The column itself, if each of its values comes with every bias, as when the gate is the inner loop.

    A known control need only come with biases across the range, since those may be measured ones.
    """
    order = np.argsort(values, kind="stable")
    levels, starts, sizes = np.unique(values[order], return_index=True, return_counts=True)
    if len(levels) > len(values) / 2:
        return None
    spans = _spans(bias[order], starts)
    if is_set and np.median(spans) > 0:
        return values
    if is_control and sizes.max() - sizes.min() <= 2 and spans.min() > 0.5 * np.ptp(bias):
        return values
    pairs, biases = len(np.unique(values + 1j * bias)), len(np.unique(bias))
    unfinished = 2 if biases > 10 else 1  # the first round of the inner loop, and the last
    return values if pairs > len(levels) * (biases - unfinished) and 2 * pairs >= len(values) else None
