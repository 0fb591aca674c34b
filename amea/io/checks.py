"""What a saved file brings in is checked like typed input, before anything is built from it."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from amea.data.codec import Record
from amea.data.diagnostics import Diagnostics
from amea.errors import InputError
from amea.model import observables
from amea.model.observables import ERRORS
from amea.model.parameters import JUNCTION_FIELDS, METHOD_PARAMETERS, PARAMETERS, Parameter
from amea.results import SCALARS, Result

RUNNING_NUMBER = Parameter("point", "point", "The place in a list of results.", limits=(0, 1e9), integer=True)

_LARGEST = 1e100  # far beyond any result, and its square is still finite
_ON_GRID = (
    "self_energy",
    "im_keldysh_self_energy",
    "fitted_im_hybridization",
    "fitted_im_keldysh_hybridization",
)


def _value(parameter: Parameter, value: Any) -> Any:
    """A column that mixes numbers and words, such as a cutoff of 3 or "auto", was stored as text."""
    if isinstance(value, str):
        return parameter.parse(value)
    return None if parameter.optional and _is_nan(value) else parameter.check(value)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def parameters(values: Record, known: Mapping[str, Parameter] = PARAMETERS) -> Record:
    if unknown := [name for name in values if name not in known]:
        raise InputError(f"it has the parameter {unknown[0][:40]!r}, which this amea does not know")
    return {name: _value(known[name], value) for name, value in values.items()}


def setting(record: Record) -> Record:
    """The fields of the junction and of the method."""
    return {
        "junction": parameters(record["junction"], JUNCTION_FIELDS),
        "method": parameters(record["method"], METHOD_PARAMETERS),
    }


def axis(name: str, stored: Any) -> np.ndarray:
    """The values of a swept parameter, or a running number."""
    parameter = RUNNING_NUMBER if name == RUNNING_NUMBER.name else PARAMETERS.get(name)
    if parameter is None:
        raise InputError(f"its axis {name!r:.40} is not one of amea's parameters")
    if np.ndim(stored) != 1 or not len(stored):
        raise InputError(f"its axis {name!r} is not a list of values")
    return np.array([_value(parameter, value) for value in np.asarray(stored).tolist()])


def number(name: str, value: Any, lowest: float = -_LARGEST) -> float:
    if not isinstance(value, int | float) or not abs(value) <= _LARGEST:
        raise InputError(f"its entry {name!r} is not a number")
    if value < lowest:
        raise InputError(f"its entry {name!r} is below {lowest:g}")
    return float(value)


def count(name: str, value: Any) -> int:
    if not number(name, value, 0).is_integer() or value > 1e9:
        raise InputError(f"its entry {name!r} is not a count")
    return int(value)


def array(name: str, value: Any, shape: tuple[int, ...] | None = None, kind: type = float) -> np.ndarray:
    """Finite numbers: a list of any length, or an array of `shape`."""
    numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
    if not (numeric and (shape or value.ndim == 1) and (np.abs(value) <= np.float64(_LARGEST)).all()):
        raise InputError(f"its entry {name!r} is not a list of numbers")
    if np.iscomplexobj(value) and kind is not complex:
        raise InputError(f"its entry {name!r} is not real")
    if shape and value.shape != shape:
        grid = (
            "frequency grid"
            if re.search("self_energy|spectral", name) or name in _ON_GRID
            else "others in length"
        )
        raise InputError(f"its entry {name!r} does not match the {grid}")
    return value.astype(kind, copy=False)


def frequencies(value: Any) -> np.ndarray:
    omega = array("omega", value)
    if np.any(np.diff(omega) < 0):
        raise InputError("its frequencies do not rise")
    return omega


def _diagnostics(record: Record) -> Record:
    """A failed solve may have measured NaN or infinity."""
    checked: Record = {}
    for field in dataclasses.fields(Diagnostics):
        if field.name not in record and field.default is not dataclasses.MISSING:
            continue
        value = record[field.name]
        if field.type == "bool":
            if not isinstance(value, int) or value not in (0, 1):
                raise InputError(f"its entry {field.name!r} is neither true nor false")
            checked[field.name] = bool(value)
        elif isinstance(value, int) or (isinstance(value, float) and not math.isfinite(value)):
            checked[field.name] = value
        else:
            checked[field.name] = number(field.name, value)
    return checked


def _band(name: str, record: Record, shape: tuple[int, ...]) -> np.ndarray | None:
    """In a sweep, a point without a band has an empty one."""
    if not np.size(record.get(name, ())):
        return None
    band = array(name, record[name], shape)
    if (band < 0).any():
        raise InputError(f"its entry {name!r} is below 0")
    return band


def checked_result(record: Record) -> Result:
    """A result from a file's record, refused unless every field has the type and length that it should."""
    checked = setting(record) | {"diagnostics": _diagnostics(record["diagnostics"])}
    checked |= {name: number(name, record[name]) for name in (*SCALARS, "seconds")}
    checked |= {name: count(name, record[name]) for name in ("phonon_cutoff", "solver_version")}
    later = [name for name in observables.NAMES if not _is_nan(record.get(name, math.nan))]
    checked |= {name: number(name, record[name]) for name in later}
    for name in ERRORS:
        error = record.get(name, math.nan)
        unbounded = isinstance(error, float) and error == math.inf
        checked[name] = None if _is_nan(error) else error if unbounded else number(name, error, 0)
    checked["phonon_distribution"] = array("phonon_distribution", record["phonon_distribution"])
    if not len(checked["phonon_distribution"]):
        raise InputError("its entry 'phonon_distribution' is empty")
    checked["omega"] = omega = frequencies(record["omega"])
    for name in _ON_GRID:
        checked[name] = array(name, record[name], omega.shape, complex if name == "self_energy" else float)
    if checked["junction"].get("field") and (len(omega) or "spin_self_energy" in record):
        checked["spin_self_energy"] = array(
            "spin_self_energy", record["spin_self_energy"], (2, len(omega)), complex
        )
    for name in observables.SPECTRAL_ERRORS:
        checked[name] = _band(name, record, omega.shape)
        checked[f"spin_{name}"] = _band(f"spin_{name}", record, (2, len(omega)))
    return Result.from_record(checked)
