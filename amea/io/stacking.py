"""Many results as one tree of arrays whose leading dimensions are the sweep's, and back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from amea.codec import Record
from amea.diagnostics import Diagnostics
from amea.errors import InputError
from amea.io.hdf5_tree import ATTRIBUTES
from amea.parameters import PARAMETERS
from amea.results import SCALARS, Result

_ON_GRID = (
    "self_energy",
    "im_keldysh_self_energy",
    "fitted_im_hybridization",
    "fitted_im_keldysh_hybridization",
)


def stack(records: Sequence[Record], shape: tuple[int, ...]) -> Record:
    """Arrays that differ in length between records are padded with NaN."""
    tree: Record = {}
    for name, first in records[0].items():
        values = [record[name] for record in records]
        if isinstance(first, dict):
            tree[name] = stack(values, shape)
        elif isinstance(first, np.ndarray):
            padded = np.full((len(values), max(map(len, values))), np.nan, np.result_type(first, float))
            for row, value in zip(padded, values, strict=True):
                row[: len(value)] = value
            tree[name] = padded.reshape(*shape, padded.shape[1])
        else:
            tree[name] = np.array(values).reshape(shape)
    return tree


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
        if array.shape == shape:
            columns[name] = array.ravel().tolist()
        elif array.shape[:-1] == shape and array.dtype.kind in "fc":
            columns[name] = [_unpadded(row) for row in array.reshape(count, array.shape[-1])]
        else:
            raise InputError(f"its entry {name[:40]!r} has the wrong shape")
    return [{name: column[index] for name, column in columns.items()} for index in range(count)]


def _unpadded(row: np.ndarray) -> np.ndarray:
    return row[: np.flatnonzero(~np.isnan(row)).max(initial=-1) + 1]


def parameters(values: Record) -> Record:
    """A column that mixes numbers and words, such as a cutoff of 3 or "auto", was stored as text."""
    return {
        name: PARAMETERS[name].parse(value) if isinstance(value, str) else value
        for name, value in values.items()
    }


def checked_result(record: Record) -> Result:
    """A result from a file's record, refused unless every field has the type and length that it should."""
    known = {field.name for field in dataclasses.fields(Diagnostics)}
    diagnostics = {name: value for name, value in record["diagnostics"].items() if name in known}
    result = Result.from_record(
        record
        | {name: parameters(record[name]) for name in ("junction", "method")}
        | {"diagnostics": diagnostics}
    )
    numbers = {
        name: getattr(result, name) for name in (*SCALARS, "seconds", "phonon_cutoff", "solver_version")
    }
    for name, value in (numbers | diagnostics).items():
        if not isinstance(value, int | float) or (name in numbers and not math.isfinite(value)):
            raise InputError(f"its entry {name!r} is not a number")
    for name in ("omega", "phonon_distribution", *_ON_GRID):
        array = getattr(result, name)
        if not (isinstance(array, np.ndarray) and array.size and np.isfinite(array).all()):
            raise InputError(f"its entry {name!r} is not a list of numbers")
        if np.iscomplexobj(array) and name != "self_energy":
            raise InputError(f"its entry {name!r} is not real")
        if name in _ON_GRID and len(array) != len(result.omega):
            raise InputError(f"its entry {name!r} does not match the frequency grid")
    return result
