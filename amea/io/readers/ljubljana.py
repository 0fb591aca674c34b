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

_OUTPUT_NAME = re.compile(
    r"(spec|gt|corr|spin|orbspin|specq|i[12]t|chit)_\w+_dens_|c-((im|re)[GFI]|self)|(im|re)sigma"
    r"|(custom|td)(fdm|avg)?(\.dat|\.txt)?$",
    re.IGNORECASE,
)
_CORRELATOR = re.compile(
    r"(spec|gt)_(?P<method>[^_]+)_dens_(?P<first>[^-]+)-(?P<second>[^-. ]+)", re.IGNORECASE
)
_THERMODYNAMICS = "thermodynamics against T"
_SELF_ENERGY_CORRELATOR = "a correlator that the self-energy is made from"
_NOT_DRAWN = {
    r"td(fdm|avg)?(\.dat|\.txt)?$": _THERMODYNAMICS,
    r"(corr|spin|orbspin|specq)_\w+_dens_": "a correlator of charge or spin",
    r"chit_\w+_dens_": "a susceptibility against T",
    r"i[12]t_\w+_dens_": "a moment for the thermopower against T",
    r"c-(im|re)[fi]\b": _SELF_ENERGY_CORRELATOR,
    r"c-reg\b": "Re G(ω)",
    r"(re|im)?delta(\.dat|\.txt)?$": "the hybridization against ω",
}


def read(name: str, lines: list[Line]) -> Table | None:
    if plain.find_section(lines, "[param]") is None:
        return None
    return Table(name, INPUT, (), np.empty((0, 0)), np.empty(0), _settings(lines))


def is_output(table: Table) -> bool:
    names = {column.name for column in table.columns}
    return bool(_OUTPUT_NAME.match(table.name)) or {"T", "n_d"} <= names or _is_thermodynamics(names)


def _is_thermodynamics(names: set[str]) -> bool:
    return any({"T", *group} <= names for group in (("C", "F", "S"), ("<Sz^2>",), ("<Q^2>",), ("S_fdm",)))


def other_content(table: Table) -> str | None:
    """What the file holds, if its name or its columns show that amea has no such curve."""
    if _is_thermodynamics({column.name for column in table.columns}):
        return _THERMODYNAMICS
    if match := _CORRELATOR.match(table.name):
        method, first, second = (match[part].lower() for part in ("method", "first", "second"))
        if "self" in first + second:
            return _SELF_ENERGY_CORRELATOR
        if method.endswith("mats"):
            return "a Green's function at Matsubara frequencies"
        if re.fullmatch("(fdm|cfs)(gt|ls)", method):
            return "the greater or the lesser part of a spectrum"
        if not second.startswith(first) or first.startswith("a_f"):
            return f"the correlator of {match['first']} and {match['second']}"
    return next((text for pattern, text in _NOT_DRAWN.items() if re.match(pattern, table.name.lower())), None)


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
