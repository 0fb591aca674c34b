"""Many results as one tree of arrays whose leading dimensions are the sweep's, and back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from amea.data.codec import Record
from amea.errors import InputError
from amea.io.checks import checked_result, parameters
from amea.io.hdf5_tree import ATTRIBUTES

__all__ = ["checked_result", "parameters", "stack", "unstack"]


def stack(records: Sequence[Record], shape: tuple[int, ...]) -> Record:
    """NaN pads the shorter arrays and stands for None. What is None in every record is left out."""
    tree: Record = {}
    for name in records[0]:
        values = [record[name] for record in records]
        first = next((value for value in values if value is not None), None)
        if isinstance(first, dict):
            tree[name] = stack(values, shape)
        elif isinstance(first, np.ndarray):
            tree[name] = _padded(values, shape)
        elif first is not None:
            tree[name] = np.array([math.nan if value is None else value for value in values]).reshape(shape)
    return tree


def _padded(arrays: Sequence[np.ndarray | None], shape: tuple[int, ...]) -> np.ndarray:
    given = [array for array in arrays if array is not None]
    largest = max((array.shape for array in given), key=lambda own: own[-1])
    padded = np.full((len(arrays), *largest), np.nan, complex if any(map(np.iscomplexobj, given)) else float)
    for row, array in zip(padded, arrays, strict=True):
        if array is not None:
            row[..., : array.shape[-1]] = array
    return padded.reshape(*shape, *largest)


def unstack(tree: Record, shape: tuple[int, ...]) -> list[Record]:
    count = math.prod(shape)
    columns: dict[str, list[Any]] = {}
    for name, value in tree.items():
        if name == ATTRIBUTES:
            continue
        if isinstance(value, dict):
            columns[name] = unstack(value, shape)
            continue
        array = np.asarray(value)
        own = array.shape[len(shape) :]
        spins = (2,) if name.startswith("spin_") else ()
        if array.shape == shape:
            columns[name] = array.ravel().tolist()
        elif array.shape[:-1] == shape + spins and array.dtype.kind in "fc":
            columns[name] = [_unpadded(row) for row in array.reshape(count, *own)]
        else:
            raise InputError(f"its entry {name[:40]!r} has the wrong shape")
    return [{name: column[index] for name, column in columns.items()} for index in range(count)]


def _unpadded(array: np.ndarray) -> np.ndarray:
    return array[..., : np.nonzero(~np.isnan(array))[-1].max(initial=-1) + 1]
