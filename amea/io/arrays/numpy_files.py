"""NumPy's `.npy`, and `.npz`, which is a zip archive of them."""

from __future__ import annotations

import io
import math
import zipfile
from contextlib import suppress
from typing import IO

import numpy as np

from amea.io.arrays.contents import Contents
from amea.io.text import check_unpacked

KIND = "NumPy file"

_SIGNATURE = b"\x93NUMPY"


def recognises(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
        with suppress(Exception):  # a damaged archive has lost its list, but names its first member in front
            return any(name.endswith(".npy") for name in zipfile.ZipFile(io.BytesIO(data)).namelist())
        return data[30 : 30 + int.from_bytes(data[26:28], "little")].endswith(b".npy")
    return data.startswith(_SIGNATURE)


def fill(contents: Contents, data: bytes) -> None:
    if data.startswith(_SIGNATURE):
        _add(contents, "array", io.BytesIO(data))
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as file:
                _add(contents, member.filename.removesuffix(".npy"), file)


def _add(contents: Contents, path: str, file: IO[bytes]) -> None:
    """The header comes first, since NumPy reserves the room that it names."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        cause = "it holds pickled Python objects, which amea never loads; save plain arrays with numpy.savez"
        contents.leave_out(path, cause)
        return
    contents.check_room(math.prod(shape) * math.ceil(dtype.itemsize / 8))
    file.seek(0)
    contents.add(path, npy.read_array(file, allow_pickle=False))
