"""Results and plotted curves as CSV, under comment lines with the parameters and diagnostics."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

import amea
from amea.drawing import Drawing
from amea.results import SCALARS, Result, Sweep

FORMAT_VERSION = 1
_UNITS = "conductance in 2e^2/h; current in 2e/h times energy; functions of omega are per spin"


def table(kind: str, facts: Mapping[str, Any], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    output = io.StringIO()
    opening = {
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "amea_version": amea.__version__,
        "units": _UNITS,
    }
    for key, value in _flattened(opening | dict(facts)):
        output.write(f"# {key}: {' '.join(str(value).split())}\n")
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return output.getvalue().encode()


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield from ((prefix + key, item) for item in value)
        else:
            yield prefix + key, value


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe goes before it."""
    if isinstance(value, str):
        text = " ".join(value.split())
        return "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return int(value) if isinstance(value, bool | np.bool_) else value


def facts_of(content: Result | Sweep) -> dict[str, Any]:
    facts: dict[str, Any] = {"junction": asdict(content.junction), "method": asdict(content.method)}
    if isinstance(content, Sweep):
        facts["solver_version"] = content.results[0].solver_version
    else:
        facts |= {name: getattr(content, name) for name in ("solver_version", "phonon_cutoff", *SCALARS)}
        facts["phonon_distribution"] = " ".join(map(str, content.phonon_distribution))
        facts["diagnostics"] = asdict(content.diagnostics)
    return facts | {"warning": content.warnings}


def result_table(result: Result) -> bytes:
    """A row for each frequency."""
    columns = {
        "omega": result.omega,
        "spectral_function": result.spectral_function,
        "re_self_energy": result.self_energy.real,
        "im_self_energy": result.im_self_energy,
        "im_keldysh_self_energy": result.im_keldysh_self_energy,
        "distribution": result.distribution,
        "im_hybridization": result.hybridization.imag,
        "fitted_im_hybridization": result.fitted_im_hybridization,
        "im_keldysh_hybridization": result.im_keldysh_hybridization,
        "fitted_im_keldysh_hybridization": result.fitted_im_keldysh_hybridization,
    }
    return table("result", facts_of(result), list(columns), np.column_stack(list(columns.values())).tolist())


def sweep_table(sweep: Sweep) -> bytes:
    """A row for each point: the parameters that vary, the scalars and the diagnostics."""
    base = asdict(sweep.junction) | asdict(sweep.method)
    settings = [asdict(result.junction) | asdict(result.method) for result in sweep.results]
    varied = [
        name for name in base if name not in sweep.axes and any(s[name] != base[name] for s in settings)
    ]
    places = itertools.product(*(values.tolist() for values in sweep.axes.values()))
    rows = [
        dict(zip(sweep.axes, place, strict=True))
        | {name: setting[name] for name in varied}
        | {name: getattr(result, name) for name in SCALARS}
        | {"doubtful": bool(result.warnings), "phonon_cutoff_used": result.phonon_cutoff}
        | asdict(result.diagnostics)
        for place, setting, result in zip(places, settings, sweep.results, strict=True)
    ]
    return table("sweep", facts_of(sweep), list(rows[0]), (list(row.values()) for row in rows))


def curves_table(drawings: Sequence[Drawing], facts: Mapping[str, Any]) -> bytes:
    """A row for each point of each curve, as it is drawn."""
    rows: list[Sequence[Any]] = []
    for drawing in drawings:
        labels = (drawing.x_label, drawing.y_label, drawing.quality)
        for curve in drawing.curves:
            levels = curve.levels or [""] * len(curve.x)
            points = zip(curve.x.tolist(), curve.y.tolist(), levels, strict=True)
            rows += [(drawing.title, curve.label, *point, *labels) for point in points]
        if image := drawing.image:
            labels = (drawing.x_label, image.label, drawing.quality)
            for y, values in zip(image.y.tolist(), image.values.T.tolist(), strict=True):
                cut = f"{drawing.y_label} = {y:g}"
                rows += [
                    (drawing.title, cut, *p, "", *labels) for p in zip(image.x.tolist(), values, strict=True)
                ]
    return table(
        "curves", facts, ("plot", "curve", "x", "y", "verdict", "x_label", "y_label", "quality"), rows
    )
