"""The arrays of a file that share their axes make a dataset, and a dataset is unfolded into a table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from amea.errors import InputError
from amea.io.arrays import labels
from amea.io.arrays.axes import Axes, spanned
from amea.io.arrays.contents import MOST_NUMBERS, Array, Contents
from amea.io.arrays.unpacking import unpacked
from amea.io.cells import quoted
from amea.io.headers import Column
from amea.io.readers import plain
from amea.io.readers.table import Table
from amea.io.text import printable

_MOST_NAMED = 4  # in a label or a message


@dataclass(frozen=True, eq=False)
class _Dataset:
    """`members` have one shape. `axes` has, for each dimension, the further arrays that run along it."""

    members: list[Array]
    axes: list[list[Array]]
    doubt: str = ""

    @property
    def outside(self) -> list[Array]:
        return [axis for along in self.axes for axis in along]

    @property
    def label(self) -> str:
        group, names = self.members[0].group, _some([member.name for member in self.members])
        over = " × ".join(along[0].name if along else "?" for along in self.axes) if self.outside else ""
        return printable(f"{group}{': ' * bool(group)}{names}{' over ' * bool(over)}{over}")


def table(name: str, contents: Contents, wanted: str = "") -> Table:
    """The dataset that is `wanted`, by its number from 1, its label or a path in it; or the likeliest."""
    axes = Axes(contents)
    found = _datasets(contents, axes)
    if not found:
        causes = contents.left_out[:_MOST_NAMED] or ["save the bias and the signal as arrays of one length"]
        raise InputError("; ".join([f"this {contents.kind} holds no spectrum or map with its axes", *causes]))
    place = _place(found, wanted) if wanted else 0
    dataset, notes = found[place], contents.left_out[:_MOST_NAMED]
    if len(contents.left_out) > len(notes):
        notes.append(f"{len(contents.left_out) - len(notes)} more arrays are left out")
    if len(found) > 1:
        notes.insert(0, f"this is dataset {place + 1} of {len(found)}, {quoted(dataset.label)}")
    arrays, columns, values = _unfolded(dataset, axes)
    plain.mark_overflows(values, notes)
    named = [index for index, array in enumerate(arrays) if wanted in (array.path, array.name)]
    return Table(
        name,
        contents.kind,
        columns,
        values,
        np.arange(1, len(values) + 1),
        labels.settings(contents, dataset.members),
        tuple(notes),
        datasets=tuple(each.label for each in found),
        dataset=place,
        named_column=named[0] if named else None,
        doubt="" if wanted in (dataset.label, str(place + 1)) else dataset.doubt,
    )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)


def _place(found: list[_Dataset], wanted: str) -> int:
    """A name goes before a number, and a whole path before its end."""
    numbers = {each: str(number) for number, each in enumerate(found, 1)}
    for keys in (
        lambda each: [each.label, each.members[0].group, *(member.path for member in each.members)],
        lambda each: [member.name for member in each.members],
        lambda each: [numbers[each]],
    ):
        places = [place for place, each in enumerate(found) if wanted.strip("/") in keys(each)]
        if len({found[place].members[0].group for place in places}) > 1:
            several = _some([quoted(found[place].label) for place in places])
            raise InputError(f"{quoted(wanted)} is in several datasets: {several}; give its path")
        if places:
            return places[0]
    listed = _some([f"{number} is {quoted(each.label)}" for number, each in enumerate(found, 1)])
    raise InputError(f"there is no dataset {quoted(wanted)}; {listed}")


def _datasets(contents: Contents, axes: Axes) -> list[_Dataset]:
    """The likeliest first: by what the names say, a map before a curve, and else in the file's order."""
    groups = defaultdict(list)
    for array in unpacked(contents, axes):
        groups[array.group, array.values.shape, array.scales].append(array)
    found = [dataset for members in groups.values() for dataset in _readings(contents, axes, members)]
    serving = {
        axis for each in found if not all(map(axes.may_be_axis, each.members)) for axis in each.outside
    }
    found = [each for each in found if not serving.issuperset(each.members)]

    def rank(dataset: _Dataset) -> tuple[int, int, int]:
        columns = [axes.column(array) for array in (*dataset.members, *dataset.outside)]
        told = sum(any(labels.says(x, kind) for x in columns) for kind in (labels.BIAS, labels.SIGNAL))
        values = dataset.members[0].values
        return -told, -min(values.ndim, 2), 0 if told else -values.size

    return sorted(found, key=rank)


def _readings(contents: Contents, axes: Axes, members: list[Array]) -> Iterator[_Dataset]:
    first, shape = members[0], members[0].values.shape
    if len(shape) == 1:
        is_axis = axes.is_named(first) or first.scales == (first.path,)
        if len(members) == 1 and (is_axis or axes.is_counter(first)):
            return
        inside = [member for member in members if axes.may_be_axis(member)] if len(members) > 1 else []
        outside = [] if inside else [axis for axis in axes.along(first, 0) if axis not in members]
        if len(members) + len(outside) > 1:  # where no name tells, the first column is taken for the bias
            members = sorted(members, key=lambda member: member.scales != (member.path,))
            yield _Dataset(members, [outside], _rivals(outside))
        return
    meshes = _meshes(axes, members)
    along = [axes.along(first, each) for each in range(len(shape))]
    for mesh, dimension in meshes.items():
        along[dimension] = [x for x in along[dimension] if axes.is_named(x) and not axes.is_named(mesh)]
    flat = [axis for each in along for axis in each]
    if len(shape) == 2 and along[0] and along[0] == along[1]:
        one, *rest = along[0]
        rest.sort(key=lambda x: labels.says(axes.column(x), labels.BIAS))  # the bias may be there twice
        for down, across in axes.likelier_first(members[-1].values, [[one], rest[:1]]):
            way = f"{quoted(across[0].name)} along each row" if across else f"{quoted(one.name)} downwards"
            doubt = f"the map is square, and is read with {way}; another dataset has it transposed"
            yield _Dataset(members, [down, across], doubt)
    elif len(set(flat)) == len(flat) and (flat or meshes or _has_own_bias(axes, members)):
        yield _Dataset(members, along, "; ".join(filter(None, map(_rivals, along))))
    else:
        size = " × ".join(map(str, shape))
        contents.leave_out(first.path, f"it has {size} values, and no array beside it is clearly an axis")


def _meshes(axes: Axes, members: list[Array]) -> dict[Array, int]:
    """The members that are an axis, each with its dimension. One at least is left as the signal."""
    unlike = [each for each in members if not labels.says(axes.column(each), labels.SIGNAL, labels.COUNTER)]
    found = {member: dimension for member in unlike if (dimension := spanned(member)) is not None}
    return found if len(found) < len(members) else dict(list(found.items())[:-1])


def _has_own_bias(axes: Axes, members: list[Array]) -> bool:
    return len(members) > 1 and any(labels.says(axes.column(member), labels.BIAS) for member in members)


def _rivals(along: list[Array]) -> str:
    differ = any(x.group != along[0].group and not np.array_equal(x.values, along[0].values) for x in along)
    return f"the axis may be any of {_some([quoted(axis.path) for axis in along])}" if differ else ""


def _unfolded(dataset: _Dataset, axes: Axes) -> tuple[list[Array], tuple[Column, ...], np.ndarray]:
    """A row for each measured point, with the axes in front. The array behind each column comes first."""
    shape, is_map = dataset.members[0].values.shape, len(dataset.axes) > 1
    meshes = _meshes(axes, dataset.members) if is_map else {}
    signals = [member for member in dataset.members if member not in meshes]
    along = list(dataset.axes)
    bare = [each for each in range(len(shape)) if not along[each] and each not in meshes.values()]
    has_measured_axis = any(map(axes.is_named, signals))
    if is_map and bare and not has_measured_axis:
        along[bare[0]] = [Array("", "spectrum", np.arange(1.0, shape[bare[0]] + 1), ("",))]
    grids = {
        axis: axis.values.reshape([-1 if each == dimension else 1 for each in range(len(shape))])
        for dimension, arrays in enumerate(along)
        for axis in arrays
    } | {member: member.values for member in (*meshes, *signals)}
    if len(grids) > plain.MAX_COLUMNS or len(grids) * math.prod(shape) > MOST_NUMBERS:
        limits = f"{plain.MAX_COLUMNS} columns or {MOST_NUMBERS:,} numbers"
        raise InputError(f"{quoted(dataset.label)} has more than the limit of {limits}")
    order = _loops(axes, signals, len(shape))
    values = np.column_stack([np.broadcast_to(x, shape).transpose(order).ravel() for x in grids.values()])
    if is_map and (is_measured := np.isfinite(values[:, -len(signals) :]).any(axis=1)).any():
        values = values[is_measured]  # a scan that was stopped leaves the rest of its grid empty
    are_set = is_map and not has_measured_axis
    columns = [replace(axes.column(x), is_set=are_set and x not in signals) for x in grids]
    if is_map and len(signals) == 1 and labels.letter(signals[0]) and columns[-1].name == signals[0].name:
        columns[-1] = replace(columns[-1], name=f"values {columns[-1].name}")  # such a z is no height
    return list(grids), tuple(columns), values


def _loops(axes: Axes, signals: list[Array], count: int) -> list[int]:
    """The dimensions from the outer loop to the inner. A bias that was measured must be the inner one."""
    for signal in signals:
        if labels.says(axes.column(signal), labels.BIAS):
            return sorted(range(count), key=lambda each: np.nanmean(np.nanstd(signal.values, axis=each)))
    return list(range(count))
