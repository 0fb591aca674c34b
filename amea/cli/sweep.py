"""`amea sweep`: a grid over one or two parameters, on the workers."""

from __future__ import annotations

import itertools
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

import amea
from amea.cli import flags, report
from amea.curves.sweep import Point, parse_span
from amea.errors import InputError
from amea.model import observables
from amea.model.junction import ENERGIES, Junction
from amea.model.observables import ERRORS
from amea.model.parameters import PARAMETERS
from amea.plots import quantities
from amea.results import Result, Sweep, derived


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--over",
        action="append",
        required=True,
        metavar="NAME=START:STOP:COUNT",
        help="A parameter and its evenly spaced values, ends included; or a list, as in bias=0,5mV,20mV. "
        "Give it twice for a grid.",
    )
    flags.add_junction_flags(parser)
    flags.add_method_flags(parser, spectra="only for an HDF5 file")
    flags.add_output_flags(parser)
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> None:
    ends = {name: _typed_values(span) for name, span in map(_split, arguments.over)}
    junction = flags.read_junction(arguments, ends)
    over = read_axes(arguments.over, junction)
    method = flags.read_method(arguments, junction, over)
    if junction.energy_unit:  # from here on, bare numbers count in it
        junction = junction.replace(energy_unit=float(junction.energy_unit))
    report.check_output(arguments)
    keeps_spectra = (arguments.output or "").lower().endswith((".h5", ".hdf5"))
    if (method.is_polaron or method.has_error_bars) and arguments.spectra is None and not keeps_spectra:
        method = method.replace(spectra=False)
    fixed = {"warm_up": False} if method.mode == "nrg" else {}  # NRG has no kernels
    with flags.open_pool(arguments, **fixed) as pool, report.count_progress() as progress:

        def runner(points: list[Point]) -> Iterator[tuple[int, Result]]:
            results = pool.runner()(points)
            progress(0, len(points))  # The bar appears once the request is accepted.
            return results

        sweep = amea.sweep(junction, method, over=over, runner=runner, progress=progress, warn=False)
    with report.saving(sweep, arguments):
        if arguments.json:
            report.print_json(_fields(sweep))
        else:
            _print_table(sweep)
        report.warn(sweep.warnings)
        flags.mention_adaptive(arguments, method)


def read_axes(texts: list[str], junction: Junction | None = None) -> dict[str, np.ndarray]:
    """The values of each axis, in the unit of the `junction`."""
    if len(texts) > 2:
        raise InputError(f"--over can be given once or twice, got {len(texts)} times")
    axes = dict(_read_axis(text, junction or Junction()) for text in texts)
    if len(axes) < len(texts):
        raise InputError(f"--over names {next(iter(axes))} twice")
    return axes


def _split(text: str) -> tuple[str, str]:
    name, _, span = text.partition("=")
    return name.strip().replace("-", "_"), span


def _typed_values(span: str) -> list[str]:
    """A range's ends, or all of a list."""
    return span.split(":")[:2] if ":" in span else span.split(",")


def _read_axis(text: str, junction: Junction) -> tuple[str, np.ndarray]:
    name, span = _split(text)
    if not span:
        raise InputError(
            f"--over must read NAME=START:STOP:COUNT, such as bias=0:6:25, or list values, got {text[:60]!r}"
        )
    numeric = [each for each, parameter in PARAMETERS.items() if parameter.limits]
    if name not in numeric:
        raise InputError(f"--over cannot sweep {name[:40]!r}; choose from {', '.join(numeric)}")
    if "," in span and ":" not in span:
        read = partial(flags.read_number, junction, name) if name in ENERGIES else PARAMETERS[name].parse
        return name, np.array([read(word) for word in _typed_values(span)], object)
    if junction.energy_unit and name in ENERGIES and len(words := span.split(":")) == 3:
        start, stop = (flags.read_number(junction, name, word) for word in words[:2])
        span = f"{start}:{stop}:{words[2]}"
    return name, np.array(parse_span(PARAMETERS[name], span))


def _fields(sweep: Sweep) -> dict[str, Any]:
    unit = sweep.junction.energy_unit
    return {
        **sweep.axes,
        "axes": sweep.axes,
        **{name: getattr(sweep, name) for name in (*observables.NAMES, "converged")},
        **{name: getattr(sweep, name) for name in ERRORS},
        **(slopes := derived.curvature_at_points(sweep)),
        **{f"{name}_per_mV": values / unit for name, values in slopes.items() if unit},
        **report.in_laboratory_units(sweep),
        **_axes_in_laboratory_units(sweep),
        "doubtful": np.reshape([bool(result.warnings) for result in sweep.results], sweep.shape),
        "warnings": sweep.warnings,
        "junction": asdict(sweep.junction),
        "method": asdict(sweep.method),
        "quality": sweep.method.quality,
        "solver_version": sweep.results[0].solver_version,
    }


def _axes_in_laboratory_units(sweep: Sweep) -> dict[str, np.ndarray]:
    """Such as `bias_mV`, if the model's unit is known."""
    unit = sweep.junction.energy_unit
    return {
        f"{name}_{PARAMETERS[name].laboratory_unit}": values * PARAMETERS[name].laboratory_factor(unit)
        for name, values in sweep.axes.items()
        if unit and name in ENERGIES
    }


def _columns(sweep: Sweep) -> list[str]:
    """Each error stands after its quantity. Columns that would say nothing are left out."""
    errors = [name for name in ERRORS if getattr(sweep, name) is not None]
    shown = observables.worth_showing(sweep.results)
    return [each for name in shown for each in (name, f"{name}_error") if each in (name, *errors)]


def _cell(result: Result, name: str) -> object:
    if (value := getattr(result, name)) is None:
        return "none"
    value *= quantities.NUMBERS[name.removesuffix("_error")].in_real_units(result.junction.energy_unit)[1]
    return f"{value:.2g}" if name in ERRORS else value


def _heading(name: str, energy_unit: float | None) -> str:
    suffix = report.LABORATORY_SUFFIXES.get(name.removesuffix("_error"))
    return f"{name}_{suffix}" if energy_unit and suffix else name


def _print_table(sweep: Sweep) -> None:
    names, unit = _columns(sweep), sweep.junction.energy_unit
    headings = [_heading(name, unit) for name in names]
    slopes = {
        name + ("_per_mV" if unit else ""): values.ravel() / (unit or 1)
        for name, values in derived.curvature_at_points(sweep).items()
    }
    rows: list[list[object]] = [[*sweep.axes, *headings, *slopes, "verdict"]]
    axes = [
        [PARAMETERS[name].shown(value, unit, 6) for value in values] if unit and name in ENERGIES else values
        for name, values in sweep.axes.items()
    ]
    for place, result, *slope in zip(itertools.product(*axes), sweep.results, *slopes.values(), strict=True):
        verdict = "FAILED" if not result.converged else "doubtful" if result.warnings else "ok"
        rows.append(
            [*place, *(_cell(result, name) for name in names), *(f"{each:.3g}" for each in slope), verdict]
        )
    report.print_rows(rows)
