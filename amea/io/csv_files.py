"""Results and plotted curves as CSV, under comment lines with the parameters and diagnostics."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

import amea
from amea.io.text import printable
from amea.plots.drawing import Drawing
from amea.results import ERRORS, SCALARS, Result, Sweep

FORMAT_VERSION = 1
_UNITS = "conductance in 2e^2/h; current in 2e/h times energy; functions of omega are per spin"
_FORMULA = r"""(?=[ "]*[-=+@－＝＋＠])"""
_LATER_VALUES = (*ERRORS, "magnetisation")
_VALUES = (*SCALARS, *_LATER_VALUES)
_USED = {"bath_sites": "bath_sites_used", "rows": "rows_used"}  # a sweep may also run over these


def table(kind: str, facts: Mapping[str, Any], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    opening = {
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "amea_version": amea.__version__,
        "units": _UNITS,
    }
    lines = [_comment(key, value) for key, value in _flattened(opening | dict(facts)) if value is not None]
    lines += [",".join(map(_cell, row)) for row in itertools.chain([header], rows)]
    return "".join(f"{line}\n" for line in lines).encode()


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield from ((prefix + key, item) for item in value)
        else:
            yield prefix + key, value


def _comment(key: str, value: Any) -> str:
    """A spreadsheet splits comments too, and an open quote there would swallow the lines below."""
    text = printable(f"{key}: {value}").replace('"', "”")
    return "# " + re.sub(f"(?<=[,;]){_FORMULA}", "'", text)


def _cell(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe goes before it.

    One that splits at semicolons ignores quotes that open after a comma, so each semicolon counts as a start.
    """
    if not isinstance(value, str):
        return "" if value is None else str(int(value) if isinstance(value, bool | np.bool_) else value)
    text = re.sub(f"(?:^|(?<=;)){_FORMULA}", "'", printable(value))
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"#]', text) else text


def facts_of(content: Result | Sweep) -> dict[str, Any]:
    facts: dict[str, Any] = {"junction": asdict(content.junction), "method": asdict(content.method)}
    if isinstance(content, Sweep):
        facts["solver_version"] = content.results[0].solver_version
    else:
        facts |= {name: getattr(content, name) for name in ("solver_version", "phonon_cutoff", *_VALUES)}
        facts["phonon_distribution"] = " ".join(map(str, content.phonon_distribution))
        facts["diagnostics"] = asdict(content.diagnostics)
    return facts | {"warning": content.warnings}


def _row(result: Result) -> dict[str, Any]:
    """New columns go last, so that scripts which count columns keep working."""
    return (
        {name: getattr(result, name) for name in SCALARS}
        | {"doubtful": bool(result.warnings), "phonon_cutoff_used": result.phonon_cutoff}
        | {_USED.get(name, name): value for name, value in asdict(result.diagnostics).items()}
        | {name: getattr(result, name) for name in _LATER_VALUES}
    )


def result_table(result: Result) -> bytes:
    """A row for each frequency, or one row of the scalars where the spectra were skipped."""
    if not result.has_spectra:
        row = {name: value for name, value in _row(result).items() if value is not None}
        return table("result", facts_of(result), list(row), [list(row.values())])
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
    if result.junction.field:
        spins = zip(("up", "down"), result.spin_spectral_functions, result.spin_self_energies, strict=True)
        for spin, spectral_function, self_energy in spins:
            columns[f"spectral_function_{spin}"] = spectral_function
            columns[f"re_self_energy_{spin}"] = self_energy.real
            columns[f"im_self_energy_{spin}"] = self_energy.imag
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
        dict(zip(sweep.axes, place, strict=True)) | {name: setting[name] for name in varied} | _row(result)
        for place, setting, result in zip(places, settings, sweep.results, strict=True)
    ]
    header = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    return table("sweep", facts_of(sweep), header, ([row[name] for name in header] for row in rows))


def curves_table(drawings: Sequence[Drawing], facts: Mapping[str, Any]) -> bytes:
    """A row for each point of each curve and of each band's edges, as it is drawn."""
    rows: list[Sequence[Any]] = []
    for drawing in drawings:
        labels = (drawing.x_label, drawing.y_label, drawing.quality)
        for curve in drawing.curves:
            levels = curve.levels or [""] * len(curve.x)
            points = zip(curve.x.tolist(), curve.y.tolist(), levels, strict=True)
            rows += [(drawing.title, curve.label, *point, *labels) for point in points]
        for band in drawing.bands:
            owner = next((curve.label for curve in drawing.curves if curve.colour == band.colour), "")
            for edge in ("lower", "upper"):
                name = f"{band.label or owner}, {edge} edge".removeprefix(", ")
                edges = zip(band.x.tolist(), getattr(band, edge).tolist(), strict=True)
                rows += [(drawing.title, name, *point, "", *labels) for point in edges]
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
