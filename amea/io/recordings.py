"""From files and arrays to recordings. The command, the library and the page all read through this."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io import Table, measured, read_table
from amea.measurement.recording import MOST_FILES, MeasuredMap, Recording
from amea.measurement.trace import Trace

_CHOICES = ("bias_column", "signal_column", "bias_unit", "differentiate", "cut", "sweep")
"""In this order, since each resets the later ones."""


def read_all(data: Any, choice: Mapping[str, Any], whole_map: bool | None) -> list[Recording]:
    """One recording for each source in `data`. `choice` overrules how files are read.

    A map in a file is taken whole if `whole_map`, unless the choice names a cut. None takes only a gate's.
    """
    if unknown := choice.keys() - {"dataset", *_CHOICES}:
        raise InputError(
            f"a file's reading has no {min(unknown)!r:.40}; it has dataset, {', '.join(_CHOICES)}"
        )
    if not _is_source(data) and np.iterable(data):
        data = list(data)
    sources = data if isinstance(data, list) and data and all(map(_is_series_member, data)) else [data]
    if len(sources) > MOST_FILES:
        raise InputError(f"a series has at most {MOST_FILES} files, got {len(sources)}")
    return [
        _read(source, choice, whole_map, number if len(sources) > 1 else 0)
        for number, source in enumerate(sources, 1)
    ]


def _is_source(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | Recording) or (
        hasattr(data, "bias") and hasattr(data, "signal")
    )


def _is_series_member(data: Any) -> bool:
    is_pair = isinstance(data, list | tuple | np.ndarray) and np.iterable(data) and len(data) == 2
    return _is_source(data) or (is_pair and all(map(np.iterable, data)))


def _read(data: Any, choice: Mapping[str, Any], whole_map: bool | None, number: int) -> Recording:
    name = f"spectrum {number}" if number else Trace.name
    if isinstance(data, str | os.PathLike):
        table = read_table(data, dataset=choice.get("dataset"))
        chosen = measured.guess_columns(table)
        for key in filter(choice.__contains__, _CHOICES):
            chosen = measured.changed(table, chosen, **{key: choice[key]})
        is_whole = measured.steps_a_gate(table, chosen) if whole_map is None else whole_map
        return _from_table(table, chosen, is_whole and "cut" not in choice)
    if isinstance(data, Recording):
        return data
    if hasattr(data, "gate") and _is_source(data):
        return Recording(data if isinstance(data, MeasuredMap) else _map(data, name))
    if _is_source(data):
        return Recording(
            Trace(data.bias, data.signal, getattr(data, "name", name), getattr(data, "unit", ""))
        )
    if np.iterable(data) and len(arrays := list(data)) in (2, 3):
        return Recording(Trace(*arrays, name) if len(arrays) == 2 else MeasuredMap(*arrays))  # type: ignore[call-arg]
    raise InputError(
        "data must be a file's path, a pair of the biases in mV and the signals, a list of these, or a map's "
        "gates, biases and signals"
    )


def _from_table(table: Table, choice: measured.Choice, whole_map: bool) -> Recording:
    require_bias_unit(table.name, choice, "give --bias-unit V, mV or uV")
    gate_map = measured.gate_map(table, choice) if whole_map and choice.cut is not None else None
    return recording_of(table, measured.spectrum(table, choice), measured.conditions(table, choice), gate_map)


def require_bias_unit(name: str, choice: measured.Choice, remedy: str) -> None:
    if choice.bias_unit is None:
        raise InputError(f"{name} does not state the unit of its bias; {remedy}")


def recording_of(
    table: Table,
    spectrum: measured.Spectrum,
    stated: measured.Conditions,
    gate_map: measured.GateMap | None = None,
) -> Recording:
    """The `spectrum`, or else the `gate_map`, under the conditions that the file's header states."""
    data: Trace | MeasuredMap = Trace(spectrum.bias, spectrum.signal, table.name, spectrum.unit)
    label, cautions = spectrum.label, spectrum.notes
    if gate_map:
        data, label, cautions = (
            _map(gate_map, table.name),
            f"the map over {gate_map.gate_name}",
            gate_map.notes,
        )
    return Recording(
        data,
        kelvin=stated.kelvin,
        tesla=stated.tesla,
        instrument={"modulation": stated.modulation} if stated.modulation else {},
        notes=(f"fitting {label}", *table.notes, *cautions),
        cautions=cautions,
        header_notes={
            "kelvin": stated.kelvin_note,
            "modulation": stated.modulation_note,
            "tesla": stated.tesla_note,
        },
    )


def _map(found: Any, name: str) -> MeasuredMap:
    """The slope of a current is that over a step each way."""
    step = (
        np.ptp(found.bias) / max(len(found.bias) - 1, 1)
        if getattr(found, "current", None) is not None
        else 0.0
    )
    unit, gate_unit = getattr(found, "unit", ""), getattr(found, "gate_unit", "")
    return MeasuredMap(found.gate, found.bias, found.signal, name, unit, gate_unit, float(step))
