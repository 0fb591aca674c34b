"""A lead's density of states, from any table that `read_table` reads."""

from __future__ import annotations

import os
import re

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.tables import Table, read_table
from amea.model import band_table, units

_ENERGY = re.compile(r"(ω|w|omega|e|e ?[-−] ?e_?f(ermi)?|energ.*|freq.*)", re.IGNORECASE)
_DENSITY = re.compile(r"(total[ _]?)?(t?dos|ldos|dens.*|rho|ρ)(\(.*\))?", re.IGNORECASE)
_OTHER_UNITS = {
    "ev": 1000.0,
    "mev": 1.0,
    "ry": 13605.693,
    "ha": 27211.386,
    "hartree": 27211.386,
}  # in meV, and in any case


def _column(table: Table, pattern: re.Pattern[str], otherwise: int) -> int:
    return next((k for k, column in enumerate(table.columns) if pattern.fullmatch(column.name)), otherwise)


def band_of(table: Table) -> str:
    """The energy and the density are the columns with such names, or else the first two."""
    energy = _column(table, _ENERGY, int(_column(table, _DENSITY, -1) == 0))
    density = _column(table, _DENSITY, int(energy == 0) if len(table.columns) <= 2 else -1)
    if density < 0:
        raise InputError(
            f"{table.name}: it has {len(table.columns)} columns, and none is named DOS or density; "
            "name one so, or keep only the energy and the density"
        )
    if (gaps := ~np.isfinite(table.values[:, [energy, density]]).all(axis=1)).any():
        raise InputError(f"{table.name}: line {table.lines[gaps.argmax()]} lacks its energy or its density")
    energies, densities = table.curve(energy, density)
    unit = table.columns[energy].unit
    size = _OTHER_UNITS.get(unit.lower()) or units.millielectronvolts(f"1 {unit}") if unit else 1.0
    if not size:
        raise InputError(f"{table.name}: its energies are in {quoted(unit)}, which is no unit of energy")
    try:
        return band_table.of_arrays(size * energies, densities, in_mev=bool(unit))
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def read_band(source: bytes | str | os.PathLike[str], name: str = "") -> str:
    """A density of states as a junction's `band`, `left_band` or `right_band` takes it.

    `source` is a path, or a file's bytes with its `name`. The energies count from the Fermi level, in the
    unit that their column states or else in the model's. The density may have any scale.

    Returns the table as a text.

    >>> import amea.io
    >>> amea.io.read_band(b"E (eV), DOS\\n-1, 0\\n0, 4\\n2, 0")
    'table(meV):-1000/0_0/1_2000/0'
    """
    return band_of(read_table(source, name))
