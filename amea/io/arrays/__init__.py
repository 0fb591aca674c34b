"""Files of arrays: HDF5, netCDF, MATLAB's and NumPy's. Nothing is unpickled, and no other file is opened.

A format's module fills `Contents`. `datasets` groups the arrays that belong together, each group a `Table`.
"""

from __future__ import annotations

import warnings

from amea.errors import InputError
from amea.io.arrays import datasets, hdf5, matlab, netcdf, numpy_files
from amea.io.arrays.contents import Contents
from amea.io.readers.table import Table

KINDS = (hdf5.KIND, netcdf.KIND, matlab.KIND, numpy_files.KIND)


def read(name: str, data: bytes, dataset: str = "") -> Table | None:
    """None if the file has another format."""
    reader = next((each for each in (hdf5, netcdf, matlab, numpy_files) if each.recognises(data)), None)
    if reader is None:
        return None
    contents = Contents(reader.KIND)
    with warnings.catch_warnings(action="ignore"):
        try:
            reader.fill(contents, data)
        except InputError:
            raise
        except Exception as error:  # on a damaged file, each library raises errors of many kinds
            raise InputError(f"this {contents.kind} is damaged or cut off") from error
        return datasets.table(name, contents, dataset)
