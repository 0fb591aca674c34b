"""How a table was read, for `amea inspect`."""

from __future__ import annotations

from typing import Any

import numpy as np

from amea.io import measured, nrg_files
from amea.io.tables import LJUBLJANA_INPUT, NANONIS, Table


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
    return {
        "kind": table.kind,
        "rows": len(table.values),
        "columns": columns,
        "holds": _content(table),
        "settings": table.metadata if table.kind == LJUBLJANA_INPUT else {},
    }


def _content(table: Table) -> list[str]:
    labels = [column.label for column in table.columns]
    if table.kind == NANONIS or measured.is_measurement(table):
        choice = measured.guess_columns(table)
        signal = "a current, to be differentiated" if choice.differentiate else "a measured dI/dV"
        return [f"{signal}: {labels[choice.signal_column]} against {labels[choice.bias_column]}"]
    return [
        f"{nrg_files.QUANTITIES[guess.quantity]}: {labels[guess.y_column]} against "
        f"{labels[guess.x_column]}, guessed {guess.reason}"
        for guess in nrg_files.guess_curves(table)
    ]


def describe(table: Table) -> str:
    facts = summary(table)
    lines = [f"kind: {facts['kind']}"]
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
    return "\n".join(lines + [f"holds {content}" for content in facts["holds"]])
