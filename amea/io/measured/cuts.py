"""The cuts of a map: the rows at each value of a gate, or of whatever else was stepped beside the bias."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from amea.io.measured.channels import Role, channels
from amea.io.readers.table import Table

_STEPPED = (Role.CONTROL, Role.HEIGHT, Role.BIAS, Role.OTHER, Role.UNKNOWN)


@dataclass(frozen=True, eq=False)
class Cut:
    """`column` is the first one that is stepped, and `level` its value in these rows."""

    label: str
    rows: np.ndarray
    column: int = 0
    level: float = 0.0


_latest: WeakKeyDictionary[Table, tuple[tuple[int, int | None], list[Cut]]] = WeakKeyDictionary()


def find(table: Table, bias_column: int, signal_column: int | None = None) -> list[Cut]:
    """In the file's order, and none unless the table is a map. The page asks often, so they are kept."""
    columns, found = _latest.get(table, (None, []))
    if columns != (bias_column, signal_column):
        found = _find(table, bias_column, signal_column)
        _latest[table] = (bias_column, signal_column), found
    return found


def _find(table: Table, bias_column: int, signal_column: int | None) -> list[Cut]:
    rows = np.flatnonzero(np.isfinite(table.values[:, bias_column]))
    bias = table.values[rows, bias_column]
    if np.all(np.diff(bias) > 0) or np.all(np.diff(bias) < 0):
        return []
    stepped = {}
    for channel in channels(table):
        is_set, values = table.columns[channel.index].is_set, table.values[rows, channel.index]
        if channel.index in (bias_column, signal_column) or not (is_set or channel.role in _STEPPED):
            continue
        is_control = is_set or channel.role is Role.CONTROL
        if (levels := _levels(values, bias, is_control)) is not None:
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
    named = list(stepped)[:3]
    return [
        Cut(
            ", ".join(_setting(table, index, stepped[index][part[0]]) for index in named),
            rows[part],
            named[0],
            float(stepped[named[0]][part[0]]),
        )
        for part in parts
        if np.ptp(bias[part]) > 0
    ]


def _levels(values: np.ndarray, bias: np.ndarray, is_control: bool) -> np.ndarray | None:
    """Each row's level in a stepped column, and NaN in a row that lacks it."""
    given = np.isfinite(values)
    if given[0] and given.mean() <= 0.5 and is_control:  # written only where it changes
        values = values[np.maximum.accumulate(given * np.arange(len(values)))]
        given[:] = True
    if given.mean() <= 0.5 or np.ptp(values[given]) == 0:
        return None
    found = _blocks(values[given], bias[given])
    if found is None:
        found = _grid(values[given], bias[given], is_control)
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
    if len(starts) < 2 or np.any(
        _spans(bias, starts)[:-1] < 0.5 * np.ptp(bias)
    ):  # the last may be broken off
        return None
    if sizes[-1] < 0.5 * sizes.max() and len(starts) == 2 and np.ptp(bias[starts[1] :]) == 0:
        return None
    levels = values[starts + sizes // 2]
    if _spans(values, starts).max() > 0.5 * np.median(np.abs(np.diff(levels))):
        return None
    return np.repeat(levels, sizes)


def _grid(values: np.ndarray, bias: np.ndarray, is_control: bool) -> np.ndarray | None:
    """The column itself, if each of its values comes with every bias, as when the gate is the inner loop.

    A known control need only come with biases across the range, since those may be measured ones.
    """
    order = np.argsort(values, kind="stable")
    levels, starts, sizes = np.unique(values[order], return_index=True, return_counts=True)
    if len(levels) > len(values) / 2:
        return None
    if (
        is_control
        and sizes.max() - sizes.min() <= 2
        and _spans(bias[order], starts).min() > 0.5 * np.ptp(bias)
    ):
        return values
    pairs = len(np.unique(values + 1j * bias))
    return values if pairs > len(levels) * (len(np.unique(bias)) - 1) and 2 * pairs >= len(values) else None
