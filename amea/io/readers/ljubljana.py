"""NRG Ljubljana's `param` file, and its output, which is plain columns under telling names."""

from __future__ import annotations

import re

import numpy as np

from amea.errors import InputError
from amea.io.cells import Line, quoted
from amea.io.readers import plain
from amea.io.readers.table import Table

OUTPUT = "NRG Ljubljana output"
INPUT = "NRG Ljubljana parameters"

_OUTPUT_NAME = re.compile(r"(spec|gt)_\w+_dens_|c-(imG|self)|(im|re)sigma|custom(fdm|avg)?$", re.I)


def read(name: str, lines: list[Line]) -> Table | None:
    if plain.find_section(lines, "[param]") is None:
        return None
    return Table(name, INPUT, (), np.empty((0, 0)), np.empty(0), _settings(lines))


def is_output(table: Table) -> bool:
    return bool(_OUTPUT_NAME.match(table.name)) or {"T", "n_d"} <= {column.name for column in table.columns}


def _settings(lines: list[Line]) -> dict[str, str]:
    settings: dict[str, str] = {}
    section = ""
    for number, line in lines:
        line = line.partition("#")[0].strip()
        if line.startswith("["):
            section = line.strip("[] ").lower()
        elif "=" in line:
            key, _, value = (" ".join(part.split()) for part in line.partition("="))
            if settings.setdefault(f"{section}.{key}", value) != value:
                raise InputError(f"line {number}: {quoted(key)} is set twice, to different values")
    return settings
