"""`amea fit`: a junction's parameters from a measured dI/dV, with the solves on the workers."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from amea.cli import flags, report
from amea.curves.progress import stage_progress
from amea.errors import InputError
from amea.io import Table, measured, read_table
from amea.jobs.fit_solves import pool_solver
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.plan import (
    ENERGY_UNIT,
    FITTED_PARAMETERS,
    FITTED_UNLESS_GIVEN,
    KELVIN,
    MODEL,
    SPECTRUM,
    Plan,
)
from amea.measurement.result import Fit
from amea.measurement.rounds import Fitter
from amea.measurement.trace import Trace
from amea.model.parameters import PARAMETERS, Parameter

_TOLERANCE = PARAMETERS["tolerance"]
_COUNTED = (
    Parameter("bias_column", "", "The column of the bias, from 1.", (1, 1000), integer=True),
    Parameter("signal_column", "", "The column of the signal, from 1.", (1, 1000), integer=True),
    Parameter("cut", "", "Which curve of a map, from 1.", (1, 10**7), integer=True),
)
_BIAS_UNIT = Parameter("bias_unit", "", "The unit of the file's bias.", choices=("V", "mV", "uV", "µV"))
_SIGNAL = Parameter("signal", "", "A current is differentiated first.", choices=("conductance", "current"))


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="A measured spectrum; amea inspect shows how it is read."
    )
    group = parser.add_argument_group("fit")
    group.add_argument(
        "--vary",
        metavar="NAME,NAME",
        action="append",
        help=f"Some of {', '.join(FITTED_PARAMETERS)}. (required)",
    )
    flags.add_parameter_flag(group, MODEL, "junction")
    group.add_argument("--bias-range", metavar="LOW:HIGH", help="The biases to fit, in mV. (default: all)")
    group.add_argument(
        "--bounds", metavar="NAME=LOW:HIGH", action="append", default=[],
        help="Limits on a varied parameter, in the junction's units; an end may be left out.",
    )  # fmt: skip
    flags.add_parameter_flag(group, KELVIN, "the file's, if it states one and --temperature is not given")
    flags.add_parameter_flag(group, _TOLERANCE, Plan.tolerance)
    flags.add_parameter_flag(group, SPECTRUM, Plan.spectrum)
    group = parser.add_argument_group("instrument", "A value is held, or is the start if --vary names it.")
    for name, parameter in INSTRUMENT_PARAMETERS.items():
        flags.add_parameter_flag(
            group, parameter, "fitted" if name in FITTED_UNLESS_GIVEN else "the file's, or 0"
        )
    group = parser.add_argument_group("file")
    for parameter in (*_COUNTED, _BIAS_UNIT, _SIGNAL):
        flags.add_parameter_flag(group, parameter, "as amea inspect reads it")
    group.add_argument("--sweep", metavar="KEY", help="One of the sweeps that amea inspect lists.")
    flags.add_junction_flags(parser)
    flags.add_output_flags(parser)
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> int:
    table = read_table(arguments.file)
    choice = _read_choice(arguments, table)
    spectrum = measured.spectrum(table, choice)
    notes = [f"fitting {spectrum.label}", *table.notes, *spectrum.notes]
    plan = _read_plan(arguments, table, notes)
    trace = plan.select(Trace(spectrum.bias, spectrum.signal, table.name, spectrum.unit))
    report.check_output(arguments)
    for note in notes:
        print(f"amea: note: {note}", file=sys.stderr)
    with flags.open_pool(arguments, warm_up=not plan.uses_nrg) as pool, stage_progress() as progress:
        fit = Fitter(plan, trace, pool_solver(pool), progress).run()
    with report.saving(fit, arguments):
        if arguments.json:
            report.print_json(_fields(fit) | {"notes": notes})
        else:
            print("\n".join(fit.summary_lines()))
        report.warn(fit.warnings)
    return 0 if fit.finished else 130 if "stopped" in fit.findings else 1


def _read_choice(arguments: Namespace, table: Table) -> measured.Choice:
    counted = {name: number - 1 for name, number in flags.given(arguments, _COUNTED).items()}
    words = flags.given(arguments, [_BIAS_UNIT, _SIGNAL])
    changes = {  # in this order, as each resets the later ones
        "bias_column": counted.get("bias_column"),
        "signal_column": counted.get("signal_column"),
        "bias_unit": words.get("bias_unit", "").replace("u", "µ") or None,
        "differentiate": words["signal"] == "current" if "signal" in words else None,
        "cut": counted.get("cut"),
        "sweep": arguments.sweep,
    }
    choice = measured.guess_columns(table)
    for name, value in changes.items():
        if value is not None:
            choice = measured.changed(table, choice, **{name: value})
    if choice.bias_unit is None:
        raise InputError(f"{table.name} does not state the unit of its bias; give --bias-unit V, mV or uV")
    return choice


def _read_plan(arguments: Namespace, table: Table, notes: list[str]) -> Plan:
    """Adds to the `notes` what it takes from the file's header."""
    given = flags.given(arguments, [ENERGY_UNIT, MODEL, KELVIN, _TOLERANCE, SPECTRUM])
    instrument = flags.given(arguments, INSTRUMENT_PARAMETERS.values())
    if "energy_unit" not in given:
        raise InputError(
            "the energy unit is missing: give --energy-unit, the meV that an energy of 1 stands for"
        )
    if not arguments.vary:
        raise InputError("--vary must name the parameters to fit, such as --vary U,gamma")
    if "kelvin" in given and arguments.temperature is not None:
        raise InputError("give either --kelvin or --temperature, not both")
    stated = measured.conditions(table)
    if stated.kelvin is not None and "kelvin" not in given and arguments.temperature is None:
        given["kelvin"] = stated.kelvin
        notes.append(f"the temperature of {stated.kelvin:g} K comes from the file")
    if stated.modulation and "modulation" not in instrument:
        instrument["modulation"] = stated.modulation
        notes.append(f"the modulation of {stated.modulation:.3g} mV rms comes from the file")
    if arguments.bias_range is not None:
        given["bias_range"] = _read_interval("--bias-range", arguments.bias_range)
    pairs = (text.partition("=")[::2] for text in arguments.bounds)
    bounds = {name.strip().replace("-", "_"): _read_interval("--bounds", span) for name, span in pairs}
    return Plan.create(
        flags.read_junction(arguments),
        vary=",".join(arguments.vary),
        instrument=instrument,
        bounds=bounds,
        **given,
    )


def _read_interval(flag: str, text: str) -> tuple[float | None, float | None]:
    try:
        low, high = (float(end) if end.strip() else None for end in text.replace("−", "-").split(":"))
    except ValueError:
        raise InputError(f"{flag} needs two numbers as LOW:HIGH, such as -5:5, got {text[:40]!r}") from None
    return low, high


def _fields(fit: Fit) -> dict[str, Any]:
    rows = zip(fit.names, fit.correlations, strict=True)
    return {
        "parameters": fit.parameters,
        "errors": fit.errors,
        "statistical_errors": fit.reported(fit.statistical_errors),
        "solver_errors": fit.reported(fit.solver_errors),
        "units": {name: fit.unit(name) for name in fit.names},
        "correlations": {name: dict(zip(fit.names, row, strict=True)) for name, row in rows},
        **dict(zip(("half_width", "data_half_width"), fit.half_widths, strict=True)),
        **{name: getattr(fit, name) for name in ("residual_rms", "noise", "kelvin", "finished", "warnings")},
        "findings": fit.findings,
        "model": fit.plan.model,
        "energy_unit": fit.plan.energy_unit,
        "junction": asdict(fit.junction),
        "instrument": asdict(fit.instrument),
        "bias": fit.data.bias,
        "signal": fit.data.signal,
        "curve": fit.curve,
        "curve_error": fit.curve_error,
        "residuals": fit.residuals,
        "solves": fit.solves,
        "seconds": fit.seconds,
    }
