"""An NRG result as an HDF5 tree and a CSV table."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from amea import nrg
from amea.data.codec import Record
from amea.errors import InputError
from amea.io import checks, csv_files, stacking
from amea.io.text import printable
from amea.model.parameters import JUNCTION_FIELDS, JUNCTION_PARAMETERS
from amea.nrg.result import SCALARS
from amea.nrg.settings import PARAMETERS as SETTINGS
from amea.plots.reference import plots
from amea.plots.reference import thermal_curve as conductance_curve

__all__ = ["conductance_curve", "from_tree", "plots", "table", "to_tree"]

_LATER = ("thermopower", "magnetisation")  # older files lack them


def to_tree(result: nrg.Result) -> Record:
    """A Kondo temperature of None is stored as NaN."""
    tree: Record = result.to_record() | {"spectral_function": result.spectral_function}
    if result.kondo_temperature is None:
        tree["kondo_temperature"] = np.nan
    for part in (tree, tree["curve"]):
        for name in [name for name in (*_LATER, "spin_self_energy") if part.get(name, 0) is None]:
            del part[name]
    if result.junction.energy_unit is None:
        del tree["junction"]["energy_unit"]
    return tree


def from_tree(tree: Record) -> nrg.Result:
    temperature = checks.array("temperature", tree["curve"]["temperature"])
    curve = {name: checks.array(name, tree["curve"][name], temperature.shape) for name in SCALARS}
    curve["temperature"] = np.array([JUNCTION_PARAMETERS["temperature"].check(t) for t in temperature])
    curve["doubtful"] = checks.array("doubtful", tree["curve"]["doubtful"], temperature.shape, bool)
    for name in filter(tree["curve"].__contains__, _LATER):
        curve[name] = checks.array(name, tree["curve"][name], temperature.shape)
    numbers = (*SCALARS, *filter(tree.__contains__, _LATER))
    omega = checks.frequencies(tree["omega"])
    if not len(omega):
        raise InputError("its entry 'omega' is empty")
    scalars = (*numbers, "phonon_cutoff", "solver_version", "kondo_temperature", "junction", "settings")
    (record,) = stacking.unstack({name: tree[name] for name in scalars}, ())
    kondo, warnings = record["kondo_temperature"], tree["warnings"]
    if not isinstance(warnings, list) or not all(isinstance(text, str) for text in warnings):
        raise InputError("its entry 'warnings' is not a list of sentences")
    junction, spins = checks.parameters(record["junction"], JUNCTION_FIELDS), None
    if junction.get("field"):
        spins = checks.array("spin_self_energy", tree["spin_self_energy"], (2, len(omega)), complex)
    return nrg.Result.from_record(
        {name: checks.number(name, record[name]) for name in numbers}
        | {name: checks.count(name, record[name]) for name in ("phonon_cutoff", "solver_version")}
        | {
            "junction": junction,
            "spin_self_energy": spins,
            "settings": checks.parameters(record["settings"], SETTINGS),
            "omega": omega,
            "self_energy": checks.array("self_energy", tree["self_energy"], omega.shape, complex),
            "curve": curve,
            "kondo_temperature": None if np.isnan(kondo) else checks.number("kondo_temperature", kondo, 0),
            "warnings": [printable(text[:1000]) for text in warnings[:100]],
        }
    )


def table(result: nrg.Result) -> bytes:
    """A row for each further temperature, if any was asked for, and else for each frequency."""
    columns = {name: column for name, column in asdict(result.curve).items() if column is not None}
    if not len(result.curve.temperature):
        columns = {
            "omega": result.omega,
            "spectral_function": result.spectral_function,
            "re_self_energy": result.self_energy.real,
            "im_self_energy": result.im_self_energy,
        } | csv_files.spin_columns(result)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return csv_files.table_in_units("nrg", csv_files.nrg_facts(result), list(columns), rows)
