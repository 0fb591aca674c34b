"""MATLAB's `.mat` files up to version 7, through SciPy. Version 7.3 is HDF5."""

from __future__ import annotations

import io
import struct
import zlib
from typing import Any

import numpy as np

from amea.io.arrays.contents import Contents, joined
from amea.io.text import MAX_UNPACKED_BYTES, check_unpacked

KIND = "MATLAB file"
OBJECT = "it is a table or another of MATLAB's objects; save plain arrays, or a struct of them"

_HEADER_BYTES, _COMPRESSED = 128, 15
_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header's end


def recognises(data: bytes) -> bool:
    return data[124:_HEADER_BYTES] in _ORDERS or _is_version_4(data)


def _is_version_4(data: bytes) -> bool:
    """It has no signature. A matrix starts with its type, shape, whether it is complex, and its name."""
    for order, machine in (("<", 0), (">", 1000)) if len(data) > 20 else ():
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5L", data)
        if 0 <= kind - machine < 53 and is_complex < 2 and 1 < length < 100:
            return data[20 : 19 + length].decode("latin1").isidentifier()
    return False


def fill(contents: Contents, data: bytes) -> None:
    from scipy.io import loadmat

    _check_size(data)
    for name, value in loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            _add(contents, name, value)


def _check_size(data: bytes) -> None:
    """SciPy would unpack each variable whole, whatever its size."""
    order, place, size = _ORDERS.get(data[124:_HEADER_BYTES]), _HEADER_BYTES, 0
    while order and place + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}2L", data, place)
        start, place = place + 8, place + 8 + length
        if kind == _COMPRESSED:
            size += len(zlib.decompressobj().decompress(data[start:place], MAX_UNPACKED_BYTES + 1 - size))
            check_unpacked(size)


def _add(contents: Contents, path: str, value: Any) -> None:
    """A struct is a group. The entries of a cell or of an array of structs are numbered from 1."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    contents.check_room(0)
    if isinstance(value, MatlabOpaque | MatlabFunction):
        contents.leave_out(path if path != "None" else "a variable", OBJECT)
    elif not isinstance(value, np.ndarray):
        if value is not None:
            contents.leave_out(path, "it is sparse; save it as a full matrix")
    elif value.dtype.names:
        for number, entry in enumerate(value.ravel("F"), 1):
            for name in value.dtype.names:
                _add(contents, joined(f"{path} {number}" if value.size > 1 else path, name), entry[name])
    elif value.dtype.kind == "O":
        for number, entry in enumerate(value.ravel("F"), 1):
            _add(contents, f"{path} {number}", entry)
    else:
        contents.add(path, value)
