"""`amea fit`: the parameters of a model from a measured dI/dV. Solves run on the workers."""

from __future__ import annotations

import sys
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from amea.cli import flags, report
from amea.errors import AccuracyWarning, InputError
from amea.jobs.fit_solves import pool_solver
from amea.measurement.arguments import assignments, ends, number
from amea.measurement.conditions import BIAS_SCALE
from amea.measurement.fitter import MODEL
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS
from amea.measurement.request import BACKGROUND_ORDER, PATIENCE, Request
from amea.measurement.result import Fit
from amea.measurement.solved.plan import FITTED_UNLESS_GIVEN, SPECTRUM
from amea.measurement.solved.solves import Solver, solve_here
from amea.model.parameters import PARAMETERS, Parameter
from amea.model.units import millielectronvolts
from amea.progress import stage_progress
from amea.spectroscopy import fitter_of

_TOLERANCE = PARAMETERS["tolerance"]
_COUNTED = (
    Parameter("bias_column", "", "The column of the bias, from 1.", (1, 1000), integer=True),
    Parameter("signal_column", "", "The column of the signal, from 1.", (1, 1000), integer=True),
    Parameter("cut", "", "Which curve of a map, from 1.", (1, 10**7), integer=True),
)
_BIAS_UNIT = Parameter("bias_unit", "", "The unit of the file's bias.", choices=("V", "mV", "uV", "µV"))
_SIGNAL = Parameter("signal", "", "A current is differentiated first.", choices=("conductance", "current"))
_KONDO_SCALES = ("kondo_temperature", "wilson_temperature", "intrinsic_half_width")
_ATTRIBUTES = """
    model reason parameters errors model_errors units limits undetermined kelvin energy_unit residual_rms
    noise finished warnings findings notes curve residuals seconds g_factor g_factor_error
""".split()  # noqa: SIM905
"""Of a fit, which are keys of its JSON as they stand."""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="A measured spectrum or gate map, or several spectra at different temperatures or fields. "
        "--field then takes a list, such as 0T,3T,6T.",
    )
    group = parser.add_argument_group("fit")
    add = group.add_argument
    flags.add_parameter_flag(group, MODEL, "auto, or junction with --vary")
    add("--kelvin", metavar="K,K", help="The temperature, or one for each file. (default: the file's)")
    add("--tip-kelvin", metavar="K,K", help="Likewise, of a warmer tip. (default: the sample's)")
    add("--bias-range", metavar="LOW:HIGH", default=":", help="The biases to fit, in mV. (default: all)")
    add("--gate-range", metavar="LOW:HIGH", default=":", help="A map's gates to fit. (default: one diamond)")
    flags.add_parameter_flag(group, BIAS_SCALE, 1)
    flags.add_parameter_flag(group, BACKGROUND_ORDER, "as the data need; 1 for junction and tip")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--hold", metavar="NAME=X", help="A known parameter, such as omega_b=100meV.", **repeated)
    add("--vary", metavar="NAME,NAME", help="Parameters to fit, such as U,gamma or modulation.", **repeated)
    add(
        "--bounds", metavar="NAME=LOW:HIGH", help="On a varied parameter; an end may be left out.", **repeated
    )
    group = parser.add_argument_group("the solves of junction and tip")
    flags.add_parameter_flag(group, _TOLERANCE, Request.tolerance)
    flags.add_parameter_flag(group, SPECTRUM, Request.spectrum)
    flags.add_parameter_flag(group, PATIENCE, Request.patience)
    group = parser.add_argument_group("instrument", "A value is held, or is the start if --vary names it.")
    defaults = dict.fromkeys(BACKGROUND_TERMS, "by --background-order") | dict.fromkeys(
        FITTED_UNLESS_GIVEN, "fitted"
    )
    for name, parameter in INSTRUMENT_PARAMETERS.items():
        flags.add_parameter_flag(group, parameter, defaults.get(name, "the file's, or 0"))
    group = parser.add_argument_group("file")
    for parameter in (*_COUNTED, _BIAS_UNIT, _SIGNAL):
        flags.add_parameter_flag(group, parameter, "as amea inspect reads it")
    group.add_argument("--sweep", metavar="KEY", help="One of the sweeps that amea inspect lists.")
    group.add_argument("--dataset", metavar="KEY", help="Likewise a dataset's number, or an array's name.")
    flags.add_junction_flags(parser)
    flags.add_output_flags(parser)
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> int:
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # the result names the defaults
        fitter = fitter_of(arguments.files, _read_request(arguments))
    report.check_output(arguments)
    _print_notes(fitter.notes)
    with ExitStack() as stack:
        solver: Solver = solve_here
        progress = None
        if fitter.plan:
            pool = stack.enter_context(flags.open_pool(arguments, warm_up=not fitter.plan.uses_nrg))
            solver, progress = pool_solver(pool), stack.enter_context(stage_progress())
        fit = fitter.run(solver, progress)
    _print_notes([note for note in fit.notes if note not in fitter.notes])
    with report.saving(fit, arguments):
        if arguments.json:
            report.print_json(_fields(fit))
        else:
            print("\n".join(fit.summary_lines()))
        report.warn(fit.warnings)
    return 0 if fit.finished else 130 if "stopped" in fit.findings else 1


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        print(f"amea: note: {note}", file=sys.stderr)


def _read_request(arguments: Namespace) -> Request:
    if arguments.kelvin is not None and arguments.temperature is not None:
        raise InputError("give either --kelvin or --temperature, not both")
    plain = [MODEL, BIAS_SCALE, BACKGROUND_ORDER, _TOLERANCE, SPECTRUM, PATIENCE]
    # A list is no junction's field, and a junction's 0 would not overrule the header.
    typed = arguments.field or ""
    fields = typed if "," in typed or 0 in (number(typed), millielectronvolts(typed)) else None
    bounds, held = assignments("--bounds", arguments.bounds), assignments("--hold", arguments.hold)
    return Request.read(
        junction=flags.junction_values(
            Namespace(**vars(arguments) | {"field": None if fields else arguments.field})
        ),
        field=fields,
        vary=",".join(arguments.vary) or None,
        kelvin=arguments.kelvin,
        tip_kelvin=arguments.tip_kelvin,
        instrument=flags.given(arguments, INSTRUMENT_PARAMETERS.values()),
        held={name: number(text) for name, text in held.items()},
        bounds={name: ends("--bounds", text) for name, text in bounds.items()},
        bias_range=ends("--bias-range", arguments.bias_range),
        gate_range=ends("--gate-range", arguments.gate_range),
        choice=_read_choice(arguments),
        **flags.given(arguments, plain),
    )


def _read_choice(arguments: Namespace) -> dict[str, Any]:
    choice: dict[str, Any] = {name: count - 1 for name, count in flags.given(arguments, _COUNTED).items()}
    words = flags.given(arguments, [_BIAS_UNIT, _SIGNAL])
    if "bias_unit" in words:
        choice["bias_unit"] = words["bias_unit"].replace("u", "µ")
    if "signal" in words:
        choice["differentiate"] = words["signal"] == "current"
    return choice | {key: value for key in ("sweep", "dataset") if (value := getattr(arguments, key))}


def _fields(fit: Fit) -> dict[str, Any]:
    rows, points, estimates = zip(fit.names, fit.correlations, strict=True), fit.columns(), fit.estimates
    files = [
        {
            "name": part.recording.data.name,
            "kelvin": part.recording.kelvin,
            "tip_kelvin": part.recording.tip_kelvin,
            "tesla": part.recording.tesla,
            "instrument": asdict(part.instrument),
        }
        for part in fit.parts
    ]
    fields: dict[str, Any] = {name: getattr(fit, name) for name in _ATTRIBUTES}
    fields["half_width"], fields["data_half_width"] = fit.half_widths
    for name in filter(estimates.__contains__, _KONDO_SCALES):
        fields |= {name: estimates[name].value, f"{name}_error": estimates[name].error}
    if fit.plan:
        fields |= {"solver_errors": fit.model_errors, "curve_error": fit.curve_error, "solves": fit.solves}
        fields |= {"tip_kelvin": fit.plan.tip_kelvin, "defaults": fit.plan.defaults}
    return {
        **fields | fit.steps,
        "statistical_errors": {name: each.statistical_error for name, each in estimates.items()},
        "on_bounds": [name for name, each in estimates.items() if each.is_on_bound],
        "held": fit.facts().get("held", ""),
        "correlations": {name: dict(zip(fit.names, row, strict=True)) for name, row in rows},
        "junction": asdict(fit.junction),
        "instrument": asdict(fit.instrument),
        "files": files,
        "bias": points["bias_mV"],
        **{name: points[name] for name in ("signal", "gate", "file") if name in points},
    }
