"""How a table was read, for `amea inspect`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io import measured, nrg_files
from amea.io.tables import LJUBLJANA, LJUBLJANA_INPUT, Table

_MOST_LISTED = 12
_UNEVEN = 5  # the ratio of long to short steps beyond which a mesh is no sweep


@np.errstate(all="ignore")
def summary(table: Table) -> dict[str, Any]:
    """The kind, rows, columns and guessed content, as plain values."""
    columns = []
    for column, values in zip(table.columns, table.values.T, strict=True):
        finite = values[np.isfinite(values)]
        columns.append(
            {
                "name": column.name,
                "unit": column.unit,
                "minimum": float(finite.min()) if finite.size else None,
                "maximum": float(finite.max()) if finite.size else None,
                "mean": float(np.sort(finite).mean()) if finite.size else None,
                "missing": len(values) - finite.size,
            }
        )
    holds, measurement = _content(table)
    return {
        "kind": table.kind,
        "datasets": list(table.datasets),
        "rows": len(table.values),
        "columns": columns,
        "holds": holds,
        "measurement": measurement,
        "settings": table.metadata if table.kind == LJUBLJANA_INPUT else {},
    }


def _content(table: Table) -> tuple[list[str], dict[str, Any] | None]:
    """A table without telling names gets both readings: the NRG tab's, and that of a measured spectrum."""
    is_measured = table.kind != LJUBLJANA and measured.is_measurement(table)
    holds = [] if is_measured else _nrg_content(table)
    if not is_measured and not any("shape alone" in text for text in holds):
        return holds, None
    try:
        text, measurement = _measurement(table)
    except InputError as error:
        cause = str(error).removeprefix(table.name).removeprefix(" holds").lstrip(": ")
        return holds or [cause if cause.startswith(("no ", "neither")) else f"no curve: {cause}"], None
    readings = [*holds, text] if _has_logarithmic_mesh(table) else [text, *holds]
    return [readings[0], *(f"or else {reading}" for reading in readings[1:])], measurement


def _has_logarithmic_mesh(table: Table) -> bool:
    """As NRG's frequencies and temperatures have, while an instrument takes even steps."""
    steps = np.abs(np.diff(table.values[:, 0]))
    if len(steps) < 2 or not np.all(steps > 0):
        return False
    return bool(np.quantile(steps, 0.8) > _UNEVEN * np.quantile(steps, 0.2))


def _nrg_content(table: Table) -> list[str]:
    if other := nrg_files.other_content(table):
        return [f"{other}, which amea does not draw"]
    labels = [column.label for column in table.columns]
    return [
        f"{nrg_files.QUANTITIES[guess.quantity]}: {labels[guess.y_column]} against "
        f"{labels[guess.x_column]}, guessed {guess.reason}"
        for guess in nrg_files.guess_curves(table)
    ]


def _measurement(table: Table) -> tuple[str, dict[str, Any]]:
    """Columns and cuts count from 1 here, as on the command line."""
    choice = measured.guess_columns(table)
    found = measured.spectrum(table, replace(choice, bias_unit=choice.bias_unit or "mV"))
    bias, signal = (table.columns[index].label for index in (choice.bias_column, choice.signal_column))
    meaning = "a current, to be differentiated" if choice.differentiate else "a measured dI/dV"
    doubt = ", as a guess" if choice.guess else ""
    stated = measured.conditions(table, choice)
    return f"{meaning}: {signal} against {bias}{doubt}", {
        "bias_column": choice.bias_column + 1,
        "signal_column": choice.signal_column + 1,
        "bias_unit": choice.bias_unit,
        "differentiate": choice.differentiate,
        "guess": choice.guess or None,
        "notes": [*found.notes, *stated.notes],
        "kelvin": stated.kelvin,
        "modulation": stated.modulation,
        "tesla": stated.tesla,
        "sweeps": [label for key, label in measured.sweep_options(table, choice).items() if key.isdecimal()],
        "cuts": list(measured.cut_options(table, choice).values()),
    }


def _listed(items: list[str]) -> list[str]:
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 2], "…", items[-1]]
    return [f"  {item}" for item in items]


def describe(table: Table) -> str:
    facts = summary(table)
    lines = [f"kind: {facts['kind']}"]
    if len(table.datasets) > 1:
        lines += _listed([f"dataset {number}: {label}" for number, label in enumerate(table.datasets, 1)])
    lines += [f"{key} = {value}" for key, value in facts["settings"].items()]
    if facts["columns"]:
        lines += [f"rows: {facts['rows']}", f"columns: {len(facts['columns'])}"]
    width = max((len(column["name"]) for column in facts["columns"]), default=0)
    for number, column in enumerate(facts["columns"], 1):
        span = "no numbers"
        if column["mean"] is not None:
            span = "{minimum:.6g} to {maximum:.6g}, mean {mean:.6g}".format(**column)
        gaps = f", {column['missing']} missing" if column["missing"] else ""
        lines.append(f"{number:3}  {column['name']:{width}}  {column['unit'] or 'no unit':8} {span}{gaps}")
    lines += [text if text.startswith("or else") else f"holds {text}" for text in facts["holds"]]
    if measurement := facts["measurement"]:
        cuts = [f"cut {number}: {label}" for number, label in enumerate(measurement["cuts"], 1)]
        lines += [*measurement["notes"], *_listed(measurement["sweeps"]), *_listed(cuts)]
    return "\n".join(lines)
