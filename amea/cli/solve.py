"""`amea solve`: one junction, in this process."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from amea.cli import flags, report
from amea.jobs import Context, SolveTask, Store, tasks
from amea.jobs.nrg_solves import finish_all
from amea.jobs.settings import WORKER_OPTIONS
from amea.model import observables
from amea.plots import quantities
from amea.results import Result


def configure(parser: ArgumentParser) -> None:
    flags.add_junction_flags(parser)
    flags.add_method_flags(parser)
    flags.add_output_flags(parser)
    flags.add_cache_flags(parser)
    flags.add_options(parser, "memory", [option for option in WORKER_OPTIONS if option.name == "job_memory"])


def run(arguments: Namespace) -> None:
    junction = flags.read_junction(arguments)
    task = SolveTask(junction, flags.read_method(arguments, junction))
    report.check_output(arguments)
    settings = flags.read_pool_settings(arguments)
    store = Store(settings.cache_dir, settings.cache_size)
    result = tasks.load(task, store)
    cached = result is not None
    if result is None and task.method.mode == "nrg":  # its z values are worth the workers
        with flags.open_pool(arguments, warm_up=False) as pool:
            result = finish_all(pool, [task])[0].result()
    elif result is None:
        with report.stage_progress() as progress:
            data = tasks.execute(tasks.describe(task), Context(progress, store, settings.job_memory))
        result = tasks.accept(task, data, store)
    store.close()
    with report.saving(result, arguments):
        if arguments.json:
            report.print_json(_fields(result) | {"cached": cached})
        else:
            _print_table(result)
        report.warn(result.warnings)
        flags.mention_adaptive(arguments, task.method)


def _fields(result: Result) -> dict[str, Any]:
    names = (
        *observables.NAMES,
        *observables.ERRORS,
        "converged",
        "warnings",
        "phonon_cutoff",
        "phonon_distribution",
        "omega",
        "spectral_function",
        "im_self_energy",
        *observables.SPECTRAL_ERRORS,
        "seconds",
        "solver_version",
    )
    return (
        {name: getattr(result, name) for name in names}
        | {name: asdict(getattr(result, name)) for name in ("junction", "method", "diagnostics")}
        | {"re_self_energy": result.self_energy.real, "quality": result.method.quality}
        | report.in_laboratory_units(result)
        | report.spin_fields(result)
    )


def _value(result: Result, name: str) -> str:
    quantity, factor = quantities.NUMBERS[name].in_real_units(result.junction.energy_unit)
    error = getattr(result, f"{name}_error", None)
    spread = "" if error is None else f" ± {factor * error:.2g}"
    return f"{factor * getattr(result, name):.6g}{spread} {quantity.unit.name}"


def _sizes_used(result: Result) -> str:
    """What the method chose by itself, if it solved anything."""
    sites, rows = result.diagnostics.bath_sites, result.diagnostics.rows
    if result.method.is_adaptive:
        return f" ({sites} sites, {rows} rows, cutoff {result.phonon_cutoff})" if sites else ""
    is_chosen = result.method.mode == "fixed" and result.method.phonon_cutoff == "auto"
    return f" ({result.phonon_cutoff})" if is_chosen else ""


def _print_table(result: Result) -> None:
    names = observables.worth_showing([result])
    rows = [
        ("method", result.method.label + _sizes_used(result)),
        *((name, _value(result, name)) for name in names),
    ]
    report.print_rows([*rows, ("converged", "yes" if result.converged else "NO: do not use these numbers")])
