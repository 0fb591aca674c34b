"""Results and plotted curves as CSV, under comment lines with the parameters and diagnostics."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

import amea
from amea.data.spectra import Spectra
from amea.io.text import printable
from amea.model import observables, units
from amea.model.observables import ERRORS
from amea.model.parameters import PARAMETERS
from amea.model.symmetry import spins_differ
from amea.nrg.result import SCALARS as NRG_SCALARS
from amea.plots import quantities
from amea.plots.drawing import Curve, Drawing
from amea.results import SCALARS, Result, Sweep, derived

FORMAT_VERSION = 1
_UNITS = (
    "conductance in 2e^2/h; current in 2e/h times energy; functions of omega are per spin; "
    "heat currents in 2/h times energy^2; thermopower in k_B/e"
)
_FORMULA = r"""(?=[ "]*[-=+@－＝＋＠])"""
_LATER = [name for name in observables.NAMES if name not in SCALARS]
_VALUES = (*SCALARS, *ERRORS, *_LATER)
_USED = {"bath_sites": "bath_sites_used", "rows": "rows_used"}  # a sweep may also run over these
_OPENING = (
    "current",
    "conductance",
    "current_error",
    "conductance_error",
    "curvature",
    "curvature_error",
    "doubtful",
)
# New columns go behind these, so that scripts which count the columns of a sweep without units keep working.
_RELEASED_COLUMNS = """
    current conductance occupation double_occupancy phonon_number doubtful phonon_cutoff_used converged
    fit_chi fit_error residual lanczos_error top_phonon_weight spin_asymmetry causality_violation
    sum_rule_error bath_resolution kondo_temperature estimator_shift cutoff_change bath_sites_used
    rows_used rows_error cutoff_error bath_error short_of_memory spectrum_error magnetisation
    current_doubtful conductance_doubtful occupation_doubtful double_occupancy_doubtful
    phonon_number_doubtful magnetisation_doubtful current_error conductance_error phonon_number_error
""".split()  # noqa: SIM905


_NRG_NUMBERS = (*NRG_SCALARS, "thermopower")
_MEASURED_AS = (
    {
        "omega": quantities.FREQUENCY,
        "curvature": quantities.CURVATURE,
        "kondo_temperature": quantities.TEMPERATURE,
        "im_hybridization": quantities.RETARDED_FIT,
        "im_keldysh_hybridization": quantities.KELDYSH_FIT,
    }
    | quantities.NUMBERS
    | quantities.FUNCTIONS
    | quantities.FITS
)
_AFFIXES = re.compile("^nrg_|(_estimate|_error)?(_up|_down)?$")


def _laboratory_unit(column: str, energy_unit: float) -> tuple[str, float]:
    """The unit as part of a name, and the factor to it. The name is empty if the column needs none."""
    if column in PARAMETERS and PARAMETERS[column].is_energy:
        return PARAMETERS[column].laboratory_unit, PARAMETERS[column].laboratory_factor(energy_unit)
    quantity = _MEASURED_AS.get(_AFFIXES.sub("", column))
    if quantity is None:
        return "", 1.0
    name = (
        quantity.unit.real.replace("2e²/h / ", "1/")
        .replace("µ", "u")
        .replace("fA²", "fA2")
        .replace("/", "_per_")
        .removeprefix("1_")
    )
    return name, quantity.in_real_units(energy_unit)[1]


def table_in_units(
    kind: str,
    facts: Mapping[str, Any],
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    opening: Sequence[str] = (),
) -> bytes:
    """With an energy unit, each column that has a laboratory unit comes again in that, such as `bias_mV`.

    The columns of the `opening` go first, in their laboratory units if they have any.
    """
    energy_unit = facts["junction"]["energy_unit"]
    found = enumerate(_laboratory_unit(name, energy_unit) for name in header) if energy_unit else ()
    added = [(place, unit, factor) for place, (unit, factor) in found if unit]

    def converted(row: Sequence[Any]) -> list[Any]:
        return [None if row[i] in (None, "") else units.rounded(factor * row[i]) for i, _, factor in added]

    names = [*header, *(f"{header[place]}_{unit}" for place, unit, _ in added)]
    moved = {place: len(header) + number for number, (place, *_) in enumerate(added)}
    first = [moved.get(place, place) for place in map(header.index, opening)]
    order = [*first, *(place for place in range(len(names)) if place not in first)]
    whole = itertools.chain([names], ([*row, *converted(row)] for row in rows))
    arranged = ([row[place] for place in order] for row in whole)
    return table(kind, facts, next(arranged), arranged)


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
        facts["doubtful"] = "is that of the conductance; each quantity also has a column of its own"
        if content.nrg:
            facts["nrg"] = nrg_facts(content.nrg)
    else:
        facts |= {name: getattr(content, name) for name in ("solver_version", "phonon_cutoff", *_VALUES)}
        facts["phonon_distribution"] = " ".join(map(str, content.phonon_distribution))
        facts["diagnostics"] = asdict(content.diagnostics)
        facts["in_doubt"] = " ".join(quantities.in_doubt(content)) or None
    return facts | {"warning": content.warnings}


def nrg_facts(result: Any) -> dict[str, Any]:
    """Of an `amea.nrg.Result`."""
    facts = {"junction": asdict(result.junction), "settings": asdict(result.settings)}
    names = (
        "solver_version",
        "phonon_cutoff",
        *NRG_SCALARS,
        "kondo_temperature",
        "thermopower",
        "magnetisation",
    )
    return facts | {name: getattr(result, name) for name in names} | {"warning": result.warnings}


def _nrg_row(result: Result, reference: Any) -> dict[str, Any]:
    """NRG's numbers at this point's temperature. Its Kondo temperature takes the place of the estimate."""
    row = {
        "kondo_temperature": "" if reference.kondo_temperature is None else reference.kondo_temperature,
        "kondo_temperature_estimate": result.diagnostics.kondo_temperature,
    }
    temperature, curve = result.junction.temperature, reference.curve
    places = np.flatnonzero(curve.temperature == temperature)
    for name in (*_NRG_NUMBERS, "doubtful"):
        values = getattr(curve, name)
        found = values[places[0]].item() if places.size and values is not None else None
        is_own = temperature == reference.junction.temperature
        row[f"nrg_{name}"] = getattr(reference, name, found) if is_own else found
    return row


def _row(result: Result) -> dict[str, Any]:
    """All numbers of one point.

    A quantity is doubtful here exactly where its plot draws no filled point; `doubtful` is that of dI/dV.
    """
    in_doubt, shown = quantities.in_doubt(result), observables.worth_showing([result])
    row = {name: getattr(result, name) for name in (*observables.NAMES, *ERRORS)}
    row |= {"doubtful": "conductance" in in_doubt, "phonon_cutoff_used": result.phonon_cutoff}
    row |= {_USED.get(name, name): value for name, value in asdict(result.diagnostics).items()}
    del row["curvature_error"]  # a sweep has a column for it
    row |= {f"{name}_doubtful": name in in_doubt if name in shown else None for name in observables.NAMES}
    return {name: row[name] for name in _RELEASED_COLUMNS} | row


def spin_columns(result: Spectra) -> dict[str, np.ndarray]:
    """None without a field."""
    columns = {}
    spins = zip(("up", "down"), result.spin_spectral_functions, result.spin_self_energies, strict=True)
    for spin, spectral_function, self_energy in spins if spins_differ(result.junction) else ():
        columns[f"spectral_function_{spin}"] = spectral_function
        columns[f"re_self_energy_{spin}"] = self_energy.real
        columns[f"im_self_energy_{spin}"] = self_energy.imag
    return columns


def result_table(result: Result) -> bytes:
    """A row for each frequency, or one row of the scalars where the spectra were skipped."""
    if not result.has_spectra:
        row = {name: value for name, value in _row(result).items() if value is not None}
        return table_in_units("result", facts_of(result), list(row), [list(row.values())])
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
    columns |= spin_columns(result)
    for name in observables.SPECTRAL_ERRORS:
        if (band := getattr(result, name)) is not None:
            columns[name] = band
        if (bands := getattr(result, f"spin_{name}")) is not None:
            columns[f"{name}_up"], columns[f"{name}_down"] = bands
    return table_in_units(
        "result", facts_of(result), list(columns), np.column_stack(list(columns.values())).tolist()
    )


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
    for name, values in derived.curvature_at_points(sweep).items():
        rows = [row | {name: value} for row, value in zip(rows, values.ravel().tolist(), strict=True)]
    if sweep.nrg:
        rows = [row | _nrg_row(result, sweep.nrg) for row, result in zip(rows, sweep.results, strict=True)]
    header = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    is_for_readers = sweep.junction.energy_unit or sweep.method.mode == "nrg"
    opening = [name for name in (*sweep.axes, *_OPENING) if name in header and is_for_readers]
    cells = ([row[name] for name in header] for row in rows)
    return table_in_units("sweep", facts_of(sweep), header, cells, opening)


def curves_table(drawings: Sequence[Drawing], facts: Mapping[str, Any]) -> bytes:
    """A row for each point of each curve, band and map, as it is drawn. A verdict is on what is `judged`."""
    header = ("plot", "curve", "x", "y", "verdict", "x_label", "y_label", "quality", "judged", "y_error")
    rows: list[Sequence[Any]] = []
    for drawing in drawings:
        for curve, y_label in _lines(drawing):
            blank = [None] * len(curve.x)
            errors = (
                blank if curve.error is None else [None if np.isnan(e) else e for e in curve.error.tolist()]
            )
            labels = (drawing.x_label, y_label, drawing.quality, drawing.judged if curve.levels else "")
            points = zip(curve.x.tolist(), curve.y.tolist(), curve.levels or blank, errors, strict=True)
            rows += [(drawing.title, curve.label, *point, *labels, error) for *point, error in points]
    return table("curves", facts, header, rows)


def _lines(drawing: Drawing) -> Iterator[tuple[Curve, str]]:
    """The curves, each band's two edges and each row of a map, with the label of their values."""
    yield from ((curve, drawing.y_label) for curve in drawing.curves)
    for band in drawing.bands:
        for edge in ("lower", "upper"):
            yield Curve(f"{band.label or 'band'}, {edge} edge", band.x, getattr(band, edge)), drawing.y_label
    if image := drawing.image:
        for row, y in enumerate(image.y.tolist()):
            levels = () if image.levels is None else tuple(image.levels[:, row].tolist())
            yield (
                Curve(f"{drawing.y_label} = {y:g}", image.x, image.values[:, row], levels=levels),
                image.label,
            )
