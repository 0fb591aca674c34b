"""What a view shows, as the bytes of each kind of download."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from amea import InputError, Junction, Method, Result, Sweep, trust
from amea.io import csv_files, files, script
from amea.model.parameters import PARAMETERS
from amea.plots import captions
from amea.plots.drawing import Drawing
from dashboards.panels.file_names import file_name
from dashboards.work.export import Export


def download(export: Export, kind: str, drawings: Sequence[Drawing]) -> bytes:
    """`drawings` are those chosen for a figure or for the table of curves; HDF5 holds them all."""
    if kind == "py":
        return python_lines(export).encode()
    saved = content(export)
    if kind in ("csv", "h5"):
        if saved is None:
            raise InputError("there is no result to download yet")
        page = {"bias_range": export.bias_range, "views": export.shown_views}
        return files.to_bytes(saved, f".{kind}", export.drawings, **page)
    if not drawings:
        raise InputError("there is no plot to download yet")
    if kind == "curves":
        return csv_files.curves_table(drawings, _facts(export))
    from amea.plots import figure_files  # Matplotlib is slow to import

    return figure_files.render(drawings, kind)


def _results(export: Export) -> list[Result]:
    own = export.results or ([export.point] if export.point else [])
    return [*own, *(result for other in export.others.values() for result in _results(other))]


def content(export: Export) -> Any:
    """A `Sweep` over the view's own axes where the results fill a grid, and else over a running number."""
    results = _results(export)
    if not (results and export.junction and export.method):
        return export.fit or export.nrg
    if not export.results and len(results) == 1 and not export.nrg:
        return results[0]
    if export.over and not export.others and export.over.keys() <= PARAMETERS.keys():
        by_place = {tuple(_value(result, name) for name in export.over): result for result in results}
        axes = {name: np.unique([place[i] for place in by_place]) for i, name in enumerate(export.over)}
        if np.prod([len(values) for values in axes.values()]) == len(by_place) == len(results):
            ordered = tuple(by_place[place] for place in sorted(by_place))
            return Sweep(export.junction, export.method, axes, ordered, export.nrg)
    return Sweep(
        export.junction, export.method, {"point": np.arange(len(results))}, tuple(results), export.nrg
    )


def _value(result: Result, name: str) -> Any:
    return getattr(result.junction if hasattr(result.junction, name) else result.method, name)


def missing_points(export: Export) -> int:
    wanted = int(np.prod([len(values) for values in export.over.values()])) if export.over else 0
    return max(wanted - len(export.results), 0) + sum(map(missing_points, export.others.values()))


def _facts(export: Export) -> dict[str, Any]:
    facts: dict[str, Any] = {
        name: asdict(value) for name in ("junction", "method") if (value := getattr(export, name)) is not None
    }
    if results := _results(export):
        facts["solver_version"] = results[0].solver_version
        facts["warning"] = [finding.text for finding in trust.summarise(results)]
    if export.point:
        facts["diagnostics"] = asdict(export.point.diagnostics)
    if export.nrg:
        facts["nrg"] = csv_files.nrg_facts(export.nrg)
    return facts


def python_lines(export: Export) -> str:
    if export.junction is None:
        raise InputError("this view has nothing to reproduce")
    if export.fit and not export.fit.plan:
        return script.shape_fit_lines(export.fit, file_name(export, "h5"))
    lines = script.Script(export.fit.plan.junction if export.fit else export.junction, export.shown_views)
    if export.fit:
        lines.add_fit(export.fit.plan, file_name(export, "h5"))
    if export.method:
        _add(lines, export, export.junction, export.method)
    if export.nrg:
        lines.add_nrg(export.nrg)
    return lines.text()


def _add(lines: script.Script, export: Export, junction: Junction, method: Method) -> None:
    is_loose = not export.over.keys() <= PARAMETERS.keys()
    if is_loose and (axes := next((view[1:] for view in export.shown_views if len(view) == 3), ())):
        over = {name: sorted({_value(result, name) for result in export.results}) for name in axes}
        export = replace(export, over=over)  # a map that was saved unfinished
    elif is_loose:
        lines.add_points([(result.junction, result.method) for result in export.results])
        return
    lines.add_main(
        method,
        export.over,
        with_point=export.point is not None,
        spectra=not _skips_spectra(export),
        label=export.label,
    )
    for label, other in export.others.items():
        its_method = other.method or method
        if _skips_spectra(other):
            its_method = its_method.replace(spectra=False)
        lines.add_other(label, other.junction or junction, its_method, other.over)
        if other.point and other.over:
            lines.add_other(f"{label}, one point", other.point.junction, other.method or method, {})
    for name, value in export.cut.items():
        along = {other: values for other, values in export.over.items() if other != name}
        label = f"cut at {captions.setting_label(name, value, junction.energy_unit)}"
        lines.add_other(label, junction.replace(**{name: value}), method, along)


def _skips_spectra(export: Export) -> bool:
    """The page's adaptive curves do, and are several times quicker for it."""
    is_adaptive_curve = bool(export.over and export.method and export.method.has_error_bars)
    return is_adaptive_curve and not (export.results and all(result.has_spectra for result in export.results))
