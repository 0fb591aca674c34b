"""Arrays that stand for several: a stack of columns, a matrix with its axes, and netCDF's gathered points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from amea.io.arrays import labels
from amea.io.arrays.axes import Axes, spanned
from amea.io.arrays.contents import Array, Contents, joined
from amea.io.readers import matrix, plain
from amea.io.spacing import is_even

_MOST_UNNAMED = 16  # columns; more of them are the cuts of a map, unless the first is a sweep


def unpacked(contents: Contents, axes: Axes) -> list[Array]:
    """The file's arrays, each such one replaced by its parts. Those make a group under its path."""
    alike = defaultdict(list)
    for array in contents.arrays:
        alike[array.group, array.values.shape].append(array)
    found = []
    for array in contents.arrays:
        parts = list(_parts(contents, axes, array, alike[array.group, array.values.shape]))
        for part in parts:
            axes.offer(part)
        found += parts or [array]
    return found


def _parts(contents: Contents, axes: Axes, array: Array, alike: list[Array]) -> Iterator[Array]:
    values = array.values
    if values.ndim == 1:
        yield from _gathered(contents, array)
        return
    dimensions = sorted(range(values.ndim), key=lambda each: (values.shape[each], -each))
    for dimension in dimensions:
        if names := labels.column_names(contents, array, dimension):
            yield from _columns(array, dimension, names)
            return
    short, *others = dimensions
    if axes.along(array, short) or (len(alike) > 1 and any(axes.is_named(x) or _is_mesh(x) for x in alike)):
        return
    count, has_axis = values.shape[short], any(axes.along(array, each) for each in others)
    if has_axis and labels.says(axes.column(array), labels.SIGNAL):
        return  # several spectra of one signal
    if values.ndim == 2 and not has_axis and matrix.has_axes(values):
        down, across = matrix.FIRST_COLUMN.name, matrix.FIRST_ROW.name
        scales = joined(array.path, down), joined(array.path, across)
        yield Array(array.path, down, values[1:, 0], scales[:1])
        yield Array(array.path, across, values[0, 1:], scales[1:])
        yield Array(array.path, array.name, values[1:, 1:], scales)
    elif count <= _MOST_UNNAMED:
        yield from _columns(array, short, [""] * count)
    elif values.ndim == 2 and not has_axis:
        for dimension in dimensions:
            if values.shape[dimension] <= plain.MAX_COLUMNS and is_even(values.take(0, dimension)):
                yield from _columns(array, dimension, [""] * values.shape[dimension])
                return


def _is_mesh(array: Array) -> bool:
    return spanned(array) is not None


def _columns(array: Array, dimension: int, names: list[str]) -> Iterator[Array]:
    scales = array.scales[:dimension] + array.scales[dimension + 1 :]
    for number, (name, values) in enumerate(zip(names, np.moveaxis(array.values, dimension, 0), strict=True)):
        yield Array(array.path, name or f"column {number + 1}", values, scales)


def _gathered(contents: Contents, index: Array) -> Iterator[Array]:
    """QCoDeS stores points off a grid by their places in the grid of all values that occur."""
    paths = [joined(index.group, name) for name in contents.setting(index.path, "compress").split()]
    axes = [array for path in paths for array in contents.arrays if array.path == path]
    shape = [len(axis.values) for axis in axes]
    if axes and np.all((index.values >= 0) & (index.values < np.prod(shape, dtype=float))):
        places = np.unravel_index(index.values.astype(int), shape)
        for axis, place in zip(axes, places, strict=True):
            yield Array(axis.group, axis.name, axis.values[place], index.scales)
