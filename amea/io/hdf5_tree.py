"""Nested dicts of arrays and text as an HDF5 file, and back from a file that may be damaged or foreign."""

from __future__ import annotations

import io
from typing import Any, BinaryIO

import numpy as np

from amea.data.codec import Record
from amea.errors import InputError
from amea.io import confined
from amea.io.text import MAX_UNPACKED_BYTES

ATTRIBUTES = "@"
"""The key under which a dict holds its group's attributes."""

UPLOAD_UNPACKED_BYTES = MAX_UNPACKED_BYTES
_MAX_OBJECTS, _MAX_DEPTH = 20_000, 8
_DAMAGED = "not an HDF5 file, or a damaged one"


def write(tree: Record) -> bytes:
    import h5py

    output = io.BytesIO()
    with h5py.File(output, "w", libver=("v108", "v110"), track_order=True) as file:
        _write_group(file, tree)
    return output.getvalue()


def _stored(value: Any) -> np.ndarray:
    """Text is stored as fixed-length UTF-8, whose size is known before it is read."""
    import h5py

    array = np.asarray(value)
    if array.dtype.kind != "U":
        return array
    encoded = np.char.encode(array, "utf-8", "replace")
    return encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))


def _packing(array: np.ndarray) -> Record:
    """Neighbouring rows share a chunk, since they are often alike or equal."""
    if array.nbytes <= 2000 or not array.ndim:
        return {}
    rows = [min(length, 32) for length in array.shape[-2:-1]]
    chunks = (*[1] * (array.ndim - 2), *rows, array.shape[-1])
    return {"compression": "gzip", "shuffle": True, "chunks": chunks}


def _write_group(group: Any, tree: Record) -> None:
    for name, value in tree.items():
        if name == ATTRIBUTES:
            group.attrs.update({key: _stored(entry) for key, entry in value.items()})
        elif isinstance(value, dict):
            _write_group(group.create_group(name, track_order=True), value)
        else:
            array = _stored(value)
            packing = _packing(array)
            group.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size), **packing)


def read(file: BinaryIO, max_bytes: int) -> Record:
    """Numbers come back as arrays, and text and attributes as plain values. No link is followed."""
    import h5py

    budget = {"bytes": max_bytes, "objects": _MAX_OBJECTS}

    def spend(size: int, depth: int) -> None:
        budget["bytes"] -= size
        budget["objects"] -= 1
        if budget["bytes"] < 0:
            raise InputError(f"it unpacks to more than the limit of {max_bytes / 1e6:.0f} MB")
        if budget["objects"] < 0 or depth > _MAX_DEPTH:
            raise InputError("it was not written by amea: it holds too many objects")

    def read_group(group: Any, depth: int) -> Record:
        tree: Record = {ATTRIBUTES: {}}
        for key in group.attrs:
            spend(0, depth)
            if group.attrs.get_id(key).dtype.kind in "biufS":
                tree[ATTRIBUTES][key] = np.asarray(_plain(group.attrs[key])).tolist()
        for name in group:
            spend(0, depth)
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise InputError("it was not written by amea: it holds a link")
            item = group[name]
            if isinstance(item, h5py.Group):
                tree[name] = read_group(item, depth + 1)
            elif item.external or item.is_virtual:
                raise InputError("it was not written by amea: it refers to other files")
            elif item.dtype.kind in "biufcS":
                spend(
                    max(item.nbytes, int(np.prod(item.chunks or 0, dtype=object)) * item.dtype.itemsize),
                    depth,
                )
                tree[name] = _plain(item[()])
        return tree

    try:
        with h5py.File(file, "r") as root:
            return read_group(root, 0)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError) as error:
        raise InputError(_DAMAGED) from error


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    return np.char.decode(array, "utf-8", "replace").tolist() if array.dtype.kind == "S" else array


def read_upload(data: bytes) -> Record:
    """`read` in a process of its own, since the HDF5 library can crash or hang on a damaged file."""
    if not data.startswith(b"\x89HDF"):
        raise InputError(_DAMAGED)
    try:
        return confined.call(_read_bytes, data)
    except confined.Crashed as error:
        raise InputError(_DAMAGED) from error


def _read_bytes(data: bytes) -> Record:
    return read(io.BytesIO(data), UPLOAD_UNPACKED_BYTES)
