"""Which arrays are the axes of another. The file's own word comes first, then lengths and names."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from itertools import takewhile

import numpy as np

from amea.io.arrays import labels
from amea.io.arrays.contents import Array, Contents, joined
from amea.io.arrays.labels import BIAS, COUNTER, PLACE, SIGNAL
from amea.io.headers import GATE
from amea.io.spacing import is_even, never_turns

_MOST_RIVALS = 3
_SHORTEST_UNNAMED = 5  # fewer rising numbers may as well be a range or a position
_ODD = -0.5  # the correlation with its mirror image below which a map is taken for a current


def spanned(array: Array) -> int | None:
    """The one dimension along which the array changes, as each of `numpy.meshgrid`'s does."""
    values = array.values
    changing = [axis for axis in range(values.ndim) if np.any(np.abs(np.diff(values, axis=axis)) > 0)]
    return changing[0] if len(changing) == 1 else None


class Axes:
    """The candidates among a file's arrays."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._by_length: dict[int, list[Array]] = defaultdict(list)
        self.column = cache(lambda array: labels.column(contents, array))
        self.may_be_axis = cache(self._may_be_axis)
        for array in contents.arrays:
            self.offer(array)

    def offer(self, array: Array) -> None:
        if array.values.ndim == 1:
            self._by_length[len(array.values)].append(array)

    def is_named(self, array: Array) -> bool:
        column = self.column(array)
        return labels.says(column, BIAS, GATE) and not labels.says(column, SIGNAL)

    def is_counter(self, array: Array) -> bool:
        column, values = self.column(array), array.values
        is_place = labels.says(column, PLACE) and np.array_equal(values, np.arange(len(values)))
        return is_place or labels.says(column, COUNTER)

    def _may_be_axis(self, array: Array) -> bool:
        if self.is_counter(array):
            return False
        if self.is_named(array) or array.scales == (array.path,):
            return True
        if labels.says(self.column(array), SIGNAL):
            return False
        if len(array.values) < _SHORTEST_UNNAMED and not (self.column(array).unit or labels.letter(array)):
            return False
        return never_turns(array.values[np.isfinite(array.values)]) or is_even(array.values)

    def declared(self, array: Array, dimension: int) -> str:
        """By a dimension scale, or by an attribute that lists the axes, as NeXus has it."""
        for owner in (array.path, array.group):
            for key in ("axes", "dims"):
                names = self._contents.lists_in(owner).get(key, [])
                if len(names) == array.values.ndim and not array.scales[dimension]:
                    return joined(array.group, names[dimension])
        return array.scales[dimension]

    def along(self, array: Array, dimension: int) -> list[Array]:
        """The axes of one dimension, the likeliest first. All lie equally near the array."""
        scale = self.declared(array, dimension)
        fitting = [each for each in self._by_length[array.values.shape[dimension]] if each is not array]
        stated = [each for each in fitting if scale and scale in (each.path, each.name, *each.scales)]
        found = [each for each in stated if self._is_stated_axis(each, scale)]
        if not stated:
            found = [x for x in fitting if not (scale and x.scales[0]) and self.may_be_axis(x)]
        nearest = min((_distance(array, each) for each in found), default=None)
        found = [each for each in found if _distance(array, each) == nearest]
        found.sort(key=lambda x: (not self.is_named(x), not labels.letter(x), not is_even(x.values)))
        return found[:_MOST_RIVALS]

    def _is_stated_axis(self, array: Array, scale: str) -> bool:
        is_the_scale = scale in (array.path, array.name) and not self.is_counter(array)
        return is_the_scale or self.may_be_axis(array)

    def likelier_first(self, values: np.ndarray, pair: list[list[Array]]) -> list[list[list[Array]]]:
        """Both ways in which two axes of one length can lie on a square map.

        A current is odd in the bias and dI/dV nearly even. Failing that, the bias or x runs along a row.
        """

        def likeness(axes: list[Array]) -> tuple[bool, ...]:
            if not axes:
                return ()
            column, crosses_zero = self.column(axes[0]), axes[0].values.min() < 0 < axes[0].values.max()
            is_x = labels.letter(axes[0]) == "x"
            return not labels.says(column, GATE), labels.says(column, BIAS), bool(crosses_zero), is_x

        other, bias = sorted(pair, key=likeness)
        usual, turned = (_mirror_likeness(each, bias[0].values) for each in (values, values.T))
        is_turned = turned < usual if min(usual, turned) < _ODD else turned > usual
        return [[bias, other], [other, bias]] if is_turned else [[other, bias], [bias, other]]


def _distance(array: Array, axis: Array) -> tuple[int, int]:
    """The steps up from the array to the group that holds both, and then down to the axis."""
    own, other = array.path.split("/"), axis.group.split("/") if axis.group else []
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(own, other, strict=False))))
    return len(own) - shared, len(other) - shared


def _mirror_likeness(values: np.ndarray, bias: np.ndarray) -> float:
    """The correlation of the rows with themselves at the opposite bias, and 0 if there is none."""
    order = np.argsort(bias)
    mirrored = order[np.searchsorted(bias[order], -bias - 1e-6 * np.ptp(bias)).clip(0, len(bias) - 1)]
    both = np.abs(bias) <= min(-bias.min(), bias.max())
    pairs = np.stack([values[:, both].ravel(), values[:, mirrored[both]].ravel()])
    return float(np.nan_to_num(np.corrcoef(pairs[:, np.isfinite(pairs).all(axis=0)])[0, 1]))
