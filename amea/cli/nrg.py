"""`amea nrg`: one junction in equilibrium, with the z values on the workers."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from amea.cli import flags, report
from amea.jobs.nrg_solves import finish_all
from amea.jobs.nrg_task import nrg_tasks
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.model.symmetry import spins_differ
from amea.nrg.result import SCALARS, Result, combine
from amea.nrg.run import LOWEST_TEMPERATURE
from amea.nrg.settings import PARAMETERS, QUALITY, Settings

_TEMPERATURE = JUNCTION_PARAMETERS["temperature"]


def configure(parser: ArgumentParser) -> None:
    flags.add_junction_flags(parser)
    group = parser.add_argument_group("NRG")
    group.add_argument(
        "--temperatures", metavar="T,T,...", help="Further temperatures for G and the occupations."
    )
    flags.add_parameter_flag(group, QUALITY, "standard")
    for name, parameter in PARAMETERS.items():
        flags.add_parameter_flag(group, parameter, getattr(Settings(), name))
    flags.add_output_flags(parser)
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> None:
    words = [] if arguments.temperatures is None else arguments.temperatures.split(",")
    junction = flags.read_junction(arguments, {"temperature": words})
    settings = Settings.preset(**flags.given(arguments, [QUALITY, *PARAMETERS.values()]))
    tasks = nrg_tasks(
        junction, settings, [flags.read_number(junction, "temperature", word) for word in words]
    )
    report.check_output(arguments)
    with flags.open_pool(arguments, warm_up=False) as pool:
        tickets = finish_all(pool, tasks)
    result = combine(junction, tasks, [ticket.result() for ticket in tickets])
    with report.saving(result, arguments):
        if arguments.json:
            report.print_json(_fields(result) | {"cached": all(ticket.cached for ticket in tickets)})
        else:
            _print_table(result)
        report.warn(result.warnings)


def _fields(result: Result) -> dict[str, Any]:
    names = (
        "current",
        *SCALARS,
        "thermopower",
        "magnetisation",
        "kondo_temperature",
        "warnings",
        "phonon_cutoff",
        "solver_version",
    )
    return (
        {name: getattr(result, name) for name in (*names, "omega", "spectral_function", "im_self_energy")}
        | {name: asdict(getattr(result, name)) for name in ("junction", "settings", "curve")}
        | {"re_self_energy": result.self_energy.real}
        | _in_kelvin(result)
        | report.spin_fields(result)
    )


def _in_kelvin(result: Result) -> dict[str, Any]:
    if not result.junction.energy_unit:
        return {}
    factor, kondo = _TEMPERATURE.laboratory_factor(result.junction.energy_unit), result.kondo_temperature
    return {
        "kondo_temperature_K": kondo and kondo * factor,
        "temperatures_K": result.curve.temperature * factor,
    }


def _print_table(result: Result) -> None:
    unit, kondo = result.junction.energy_unit, result.kondo_temperature
    shown = _TEMPERATURE.shown(kondo, unit, 6) if kondo else f"too low to reach (T ≥ {LOWEST_TEMPERATURE:g})"
    names = (*SCALARS, "magnetisation") if spins_differ(result.junction) else SCALARS
    report.print_rows(
        [
            ("method", f"NRG, {result.settings.label}, phonon cutoff {result.phonon_cutoff}"),
            ("conductance", f"{result.conductance:.6g} 2e²/h"),
            *((name, getattr(result, name)) for name in names[1:]),
            ("thermopower", f"{result.thermopower:.4g} k_B/e"),
            ("kondo_temperature", "none" if kondo is None else shown),
        ]
    )
    if len(result.curve.temperature):
        temperatures = [_TEMPERATURE.shown(value, unit, 6) for value in result.curve.temperature]
        rows = zip(temperatures, *(getattr(result.curve, name) for name in names), strict=True)
        print()
        report.print_rows([("temperature", *names), *rows])
