"""`amea precompute`: the data of the gallery and the opening page."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from tqdm import tqdm

from amea.cli import flags, report
from amea.errors import InputError
from amea.gallery import data
from amea.gallery.figures import DEFAULT_QUALITY, NAMES, Figure, figures
from amea.gallery.precompute import is_current, precompute, tasks_of
from amea.jobs.fit_solves import pool_solver
from amea.measurement.shapes import kondo_field, kondo_table


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--only", action="append", choices=NAMES, help="Just this figure; may be repeated.")
    add(
        "--quality",
        choices=("live", "standard", "paper"),
        default=DEFAULT_QUALITY,
        help="Of the three figures that compare bases and cutoffs. (default: %(default)s)",
    )
    add("--kondo-table", action="store_true", help="Compute the NRG table of the kondo fit, and no figure.")
    add("--force", action="store_true", help="Also write current figures, and reuse none of their data.")
    add("--check", action="store_true", help="Compute nothing; exit 1 if any data is missing or stale.")
    add(
        "-o",
        "--output",
        metavar="FOLDER",
        help="Where the data goes. (default: where the dashboard reads it)",
    )
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> int:
    if arguments.kondo_table:
        return _write_kondo_table(arguments)
    directory = Path(arguments.output).expanduser() if arguments.output else data.folder()
    wanted = [figures(arguments.quality)[name] for name in dict.fromkeys(arguments.only or NAMES)]
    due = [figure for figure in wanted if arguments.force or not is_current(figure, directory)]
    for figure in wanted:
        print(f"{figure.name}: {'to compute' if figure in due else 'current'}, {_points(figure)}")
    if not due:
        return 0
    leftovers = data.Leftovers(None if arguments.force else directory)
    tasks = tasks_of(due, leftovers)
    minutes = sum(task.estimate_seconds() for task in tasks) / 60
    print(f"{len(tasks)} jobs, about {minutes:.0f} min of one core, less what the cache holds", flush=True)
    if arguments.check:
        return 1
    _prepare(directory)
    with flags.open_pool(arguments) as pool, report.count_progress("job") as progress:
        for finished in precompute(due, arguments.quality, pool, directory, progress, leftovers):
            path = data.path_of(finished.figure.name, directory)
            failed = sum(not result.converged for result in finished.results.values())
            remark = f"; {failed} points did not converge and are marked as failed" if failed else ""
            adaptive = [result for result in finished.results.values() if result.method.is_adaptive]
            if doubtful := sum(bool(result.warnings) for result in adaptive):
                remark += f"; {doubtful} adaptive points have a warning"
            tqdm.write(f"wrote {path}, {path.stat().st_size / 1e6:.1f} MB{remark}")
    return 0


def _write_kondo_table(arguments: Namespace) -> int:
    if arguments.check or arguments.only:
        raise InputError("--check and --only concern the figures, and do not go with --kondo-table")
    directory = Path(arguments.output).expanduser() if arguments.output else kondo_table.PATH.parent
    _prepare(directory)
    with flags.open_pool(arguments, warm_up=False) as pool:
        for table in (kondo_table, kondo_field):
            with report.count_progress("row") as progress:
                table.write(pool_solver(pool), progress, directory / table.PATH.name)
            print(f"wrote {directory / table.PATH.name}")
    return 0


def _points(figure: Figure) -> str:
    starts = f" and {len(figure.starts)} starting points" if figure.starts else ""
    return f"{len(figure.tasks)} points{starts}"


def _prepare(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {str(directory)!r}: {error.strerror}") from error
    if not os.access(directory, os.W_OK):
        raise InputError(f"cannot write to {str(directory)!r}; choose another folder with AMEA_GALLERY_DIR")
