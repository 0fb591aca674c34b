"""A result, a sweep or an NRG result in a few lines of text, and as a table for Jupyter."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from amea import trust
from amea.data.solution import Solution, SolutionGrid
from amea.model import observables
from amea.model.parameters import PARAMETERS
from amea.plots import captions, quantities
from amea.plots.drawing import SYMBOL
from amea.plots.quantities import Quantity

_MOST_ROWS = 12
_SIGNS = {"good": "", "doubtful": " (doubtful)", "failed": " (failed)"}


def describe(content: Any) -> str:
    """For `repr`: what was solved and how, the scalars or their ranges, and the warnings."""
    heading, method = _heading(content)
    rows = _ranges(content) if isinstance(content, SolutionGrid) else _values(content)
    width = max(len(name) for name, _ in rows)
    lines = [method, *(f"{name:{width}}  {value}" for name, value in rows)]
    return "\n  ".join([heading, *lines, *(f"warning: {text}" for text in _warnings(content))])


def html(content: Any) -> str:
    """For Jupyter. A sweep has a row for each point, and a long one loses its middle."""
    if isinstance(content, SolutionGrid):
        header, *rows = _points(content)
        table = [_row("th", header), *(_row("td", row) for row in rows)]
    else:
        table = [_row("td", row) for row in _values(content)]
    heading, method = map(_rich, _heading(content))
    warnings = "".join(f"<div>▲ {_rich(text)}</div>" for text in _warnings(content))
    return (
        f"<div><div><b>{heading}</b></div><div>{method}</div><table>{''.join(table)}</table>{warnings}</div>"
    )


def _rich(text: str) -> str:
    return SYMBOL.sub(
        lambda m: "{1}<{0}>{2}</{0}>".format("sub" if m[2] == "_" else "sup", m[1], m[3]), escape(text)
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    return (
        "<tr>" + "".join(f'<{tag} style="text-align: left">{_rich(cell)}</{tag}>' for cell in cells) + "</tr>"
    )


def _heading(content: Any) -> tuple[str, str]:
    if isinstance(content, SolutionGrid):
        axes = " × ".join(f"{name} ({_span(values)})" for name, values in _axes(content).items())
        shared = captions.parameters(result.junction for result in content.results)
        return f"Sweep over {axes}: {shared}", captions.quality(content.results)
    words = captions.parameters([content.junction])
    if isinstance(content, Solution):
        return f"Result: {words}", captions.quality([content])
    return f"NRG result: {words}", content.settings.label


def _axes(sweep: SolutionGrid[Any]) -> dict[str, np.ndarray]:
    """In laboratory units, which the names then state, if the junction has an energy unit."""
    axes, unit = {}, sweep.junction.energy_unit
    for name, values in sweep.axes.items():
        if unit and name in PARAMETERS and (parameter := PARAMETERS[name]).is_energy:
            axes[f"{name} in {parameter.laboratory_unit}"] = values * parameter.laboratory_factor(unit)
        else:
            axes[name] = values
    return axes


def _span(values: np.ndarray) -> str:
    if len(values) > 4 and values.dtype.kind in "iuf":
        return f"{len(values)} values from {values.min():g} to {values.max():g}"
    shown = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values[:4].tolist())
    return f"{shown}, …" if len(values) > 4 else shown


def _warnings(content: Any) -> list[str]:
    if isinstance(content, Solution | SolutionGrid):
        results = content.results if isinstance(content, SolutionGrid) else [content]
        return [finding.text for finding in trust.summarise(results)]
    return content.warnings


def _listed(results: Sequence[Any]) -> list[Quantity]:
    names = observables.worth_showing(results)
    names.sort(key=lambda name: name != "conductance")
    return [quantities.NUMBERS[name] for name in names]


def _value(quantity: Quantity, result: Any) -> str:
    """A failed solve's numbers must not be used, so they are not shown."""
    level = quantity.level(result) if isinstance(result, Solution) else "good"
    if level == "failed":
        return "failed"
    if quantity.value(result) is None:
        return "none"
    error, factor = quantity.error(result), quantity.in_real_units(result.junction.energy_unit)[1]
    spread = "" if error is None else f" ± {factor * error:.2g}"
    return f"{factor * quantity.value(result):.5g}{spread}{_SIGNS[level]}"


def _name(quantity: Quantity, energy_unit: float | None) -> str:
    unit = quantity.in_real_units(energy_unit)[0].unit.name
    return f"{quantity.name} ({unit})" if unit else quantity.name


def _values(result: Any) -> list[tuple[str, str]]:
    unit = result.junction.energy_unit
    rows = [(_name(quantity, unit), _value(quantity, result)) for quantity in _listed([result])]
    if (kondo := getattr(result, "kondo_temperature", None)) is not None:
        shown = PARAMETERS["temperature"].shown(kondo, unit, 3)
        rows.append(("kondo_temperature", shown if kondo else "below NRG's range"))
    return rows


def _ranges(sweep: SolutionGrid[Any]) -> list[tuple[str, str]]:
    rows, unit = [], sweep.junction.energy_unit
    for quantity in _listed(sweep.results):
        factor = quantity.in_real_units(unit)[1]
        levels = [quantity.level(result) for result in sweep.results]
        usable = [result for result, level in zip(sweep.results, levels, strict=True) if level != "failed"]
        values = [factor * value for result in usable if (value := quantity.value(result)) is not None]
        errors = [factor * error for result in usable if (error := quantity.error(result)) is not None]
        parts = [f"{min(values):.4g} to {max(values):.4g}"] if values else []
        parts += [f"errors up to {max(errors):.2g}"] if errors else []
        parts += [f"{levels.count(level)} {level}" for level in ("doubtful", "failed") if level in levels]
        rows.append((_name(quantity, unit), ", ".join(parts)))
    return rows


def _points(sweep: SolutionGrid[Any]) -> list[list[str]]:
    listed, count, axes = _listed(sweep.results), len(sweep.results), _axes(sweep)

    def row(index: int) -> list[str]:
        place = zip(axes.values(), np.unravel_index(index, sweep.shape), strict=True)
        values = [_value(quantity, sweep.results[index]) for quantity in listed]
        return [*(_span(axis[[i]]) for axis, i in place), *values]

    labels = [quantity.in_real_units(sweep.junction.energy_unit)[0].label for quantity in listed]
    header, half = [*axes, *labels], _MOST_ROWS // 2
    if count <= _MOST_ROWS:
        return [header, *map(row, range(count))]
    return [header, *map(row, range(half)), ["⋮"] * len(header), *map(row, range(count - half, count))]
