"""HDF5 through h5py. netCDF-4 and MATLAB's version 7.3 are HDF5 files too."""

from __future__ import annotations

import io
import math
from contextlib import suppress
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io.arrays import matlab, netcdf
from amea.io.arrays.contents import MOST_WORDS, Contents, joined
from amea.io.text import decode

KIND = "HDF5 file"

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 32
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_BOOKKEEPING = ("CLASS", "NAME", "DIMENSION_", "REFERENCE_LIST", "MATLAB_", "H5PATH", "Python.")


def recognises(data: bytes) -> bool:
    """A program may put a block of its own in front, as MATLAB does."""
    return any(data.startswith(_SIGNATURE, start) for start in (0, *(512 << power for power in range(12))))


def fill(contents: Contents, data: bytes) -> None:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        if _text(_attributes(file).get("format")) == "amea":
            raise InputError("this is no measurement: amea wrote it; open it as a saved result")
        if data.startswith(b"MATLAB"):
            contents.kind = matlab.KIND
        elif "_NCProperties" in file.attrs:
            contents.kind = netcdf.KIND
        found: dict[Any, str] = {}
        _walk(contents, file, "", found)
        for item, path in found.items():
            attributes = _attributes(item)
            if isinstance(item, h5py.Dataset):
                _add(contents, item, path, attributes, _scales(item, attributes, found))
            else:
                contents.add_attributes(path, _own(attributes))


def _walk(contents: Contents, item: Any, path: str, found: dict[Any, str]) -> None:
    """Enter each group and dataset in `found`, once. Even a soft link may lead to another file."""
    import h5py

    contents.check_room(0)
    if item in found or path.count("/") > _DEEPEST or isinstance(item, h5py.Datatype):
        return
    if isinstance(item, h5py.Group):
        found[item] = path
        for name in item:
            link, inner = item.get(name, getlink=True), joined(path, _text(name))
            if isinstance(link, h5py.ExternalLink):
                contents.leave_out(inner, "it is a link to another file, which amea does not follow")
            elif isinstance(link, h5py.HardLink) and name not in ("#refs#", "#subsystem#"):
                _walk(contents, item[name], inner, found)
    elif item.is_virtual or item.external:
        contents.leave_out(path, "its numbers lie in other files, which amea does not open")
    elif contents.kind == matlab.KIND and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        contents.check_room(item.size)
        found[item] = path
        for number, reference in enumerate(item[()].ravel(), 1):  # a cell, or a field of several structs
            group, _, name = path.rpartition("/")
            inner = f"{path} {number}" if "MATLAB_class" in item.attrs else joined(f"{group} {number}", name)
            _walk(contents, item.file[reference], inner, found)
    else:
        found[item] = path


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # a type that NumPy has no match for
            found[_text(key)] = item.attrs[key]
    return found


def _own(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if not key.startswith(_BOOKKEEPING)}


def _text(value: Any) -> str:
    return decode(value) if isinstance(value, bytes) else value if isinstance(value, str) else ""


def _scales(item: Any, attributes: dict[str, Any], found: dict[Any, str]) -> list[str]:
    """The path of each dimension's scale, or else the dimension's label."""
    if _text(attributes.get("CLASS")) == "DIMENSION_SCALE":
        return [found[item]]
    scales = [_text(label) for label in attributes.get("DIMENSION_LABELS", [""] * item.ndim)]
    for dimension, references in enumerate(attributes.get("DIMENSION_LIST", ())):
        if len(references):
            scales[dimension] = found.get(item.file[references[0]], "")
    return scales


def _add(contents: Contents, item: Any, path: str, attributes: dict[str, Any], scales: list[str]) -> None:
    if not item.size or "MATLAB_empty" in attributes or _NO_VARIABLE in _text(attributes.get("NAME")):
        return
    if "MATLAB_object_decode" in attributes:
        contents.leave_out(path, matlab.OBJECT)
        return
    source = item
    if item.dtype.hasobject and item.size > MOST_WORDS:  # such entries may be of any length
        if not (fields := [name for name in item.dtype.names or () if not item.dtype[name].hasobject]):
            return
        source = item.fields(fields)
    contents.check_room(max(item.size, math.prod(item.chunks or ())) * math.ceil(item.dtype.itemsize / 8))
    try:
        values = np.asarray(source[()])
    except OSError:
        contents.leave_out(path, "it is damaged, or packed with a filter that h5py lacks")
        return
    if contents.kind == matlab.KIND:
        values = values.T  # MATLAB counts its dimensions from the other end
        if _text(attributes.get("MATLAB_class")) == "char":
            values = np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values])
    elif "is_setpoint" in attributes:  # QCoDeS's legacy format flattens a map
        with suppress(KeyError, TypeError, ValueError):
            values = values.reshape(attributes["shape"])
    contents.add(path, values, _own(attributes), scales)
