"""netCDF's classic formats through SciPy. xarray writes them where it finds no library for netCDF-4."""

from __future__ import annotations

import io
from typing import Any

from amea.errors import InputError
from amea.io.arrays.contents import Contents
from amea.io.text import decode

KIND = "netCDF file"


def recognises(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def fill(contents: Contents, data: bytes) -> None:
    from scipy.io import netcdf_file

    if data[3] == 5:
        raise InputError("this is netCDF's CDF-5 format, which amea does not read; save it as netCDF-4")
    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        contents.add_attributes("", _attributes(file))
        for name, variable in file.variables.items():
            values = variable.data
            if values.dtype.kind == "S" and values.ndim and values.size:  # letter by letter
                values = values.copy().view(f"S{values.shape[-1]}")
            path, *scales = map(_as_written, (name, *variable.dimensions))
            contents.add(path, values, _attributes(variable), scales)


def _attributes(owner: Any) -> dict[str, Any]:
    """SciPy lists them only here, where xarray reads them too."""
    return {_as_written(key): value for key, value in owner._attributes.items()}


def _as_written(name: str) -> str:
    """SciPy takes every name for Latin-1."""
    return decode(name.encode("latin1"))
