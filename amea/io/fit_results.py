"""A fit to a measured spectrum as an HDF5 tree and a CSV table."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from amea.data.codec import Record
from amea.io import csv_files
from amea.io.hdf5_tree import ATTRIBUTES
from amea.io.text import printable
from amea.measurement.result import Fit

_UNITS = "bias in mV, and the rest in the signal's unit; the junction is in units of energy_unit meV"

KINDS = ("fit", "shape fit")


def kind(fit: Fit) -> str:
    return "fit" if fit.plan else "shape fit"


def from_tree(tree: Record) -> Fit:
    return Fit.from_record(_plain({name: entry for name, entry in tree.items() if name != "plots"}))


def _plain(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {name: _plain(value) for name, value in entry.items() if name != ATTRIBUTES}
    if isinstance(entry, np.ndarray) and entry.dtype.kind == "c":
        raise ValueError("a fit has no complex numbers")
    if isinstance(entry, np.ndarray) and not entry.ndim:
        return entry.item()
    return printable(entry) if isinstance(entry, str) else entry


def table(fit: Fit) -> bytes:
    """A row for each measured point."""
    facts = {"units": _UNITS, "energy_unit": fit.energy_unit, "signal_unit": fit.data.unit or None}
    parts = {"junction": asdict(fit.junction), "instrument": asdict(fit.instrument)}
    lines = {
        "summary": [line for line in fit.summary_lines() if line],
        "warning": fit.warnings,
        "note": list(fit.notes),
    }
    columns = fit.columns()
    return csv_files.table(
        "fit", facts | parts | lines, list(columns), np.column_stack([*columns.values()]).tolist()
    )
