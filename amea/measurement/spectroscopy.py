"""`fit` and `simulate`: from a measured spectrum to a junction, and back."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amea.curves.progress import stage_progress
from amea.errors import AccuracyWarning, InputError
from amea.measurement.calibration import Calibration
from amea.measurement.models import model_for
from amea.measurement.models.base import Unsolved
from amea.measurement.plan import Plan
from amea.measurement.result import Fit
from amea.measurement.rounds import Fitter
from amea.measurement.solves import Solver, solve_here
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.model.parameters import Parameter

_NOISE = Parameter("noise", "noise", "Of a simulated spectrum, as a share of its largest value.", (0, 10))


def fit(
    data: Any,
    junction: Junction | None = None,
    *,
    vary: str | Iterable[str],
    energy_unit: float | None = None,
    model: str = "junction",
    bias_range: tuple[float | None, float | None] = (None, None),
    kelvin: float | None = None,
    instrument: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    tolerance: float = 0.02,
    spectrum: str = "auto",
    parallel: bool | int = False,
    solver: Solver | None = None,
    progress: Callable[[str, float], None] | None = None,
    improved: Callable[[Fit], None] | None = None,
    warn: bool = True,
) -> Fit:
    """Fit the parameters named in `vary` to `data`: a file, or a pair of biases in mV and signals.

        amea.fit("peak.dat", amea.Junction(g=0), vary=["gamma"], energy_unit=50, model="tip", kelvin=2)

    `junction` gives the start and all that is held, in units of `energy_unit` meV, as do `bounds`.
    `bias_range` is in mV. The scale, the backgrounds, the offset and a tip's Fano phase are fitted too,
    unless `instrument` gives their values; it also takes the `modulation`. See docs/fitting.md.

    The solves run in this process, or with `parallel` as in `sweep`, or by a `solver` such as
    `amea.jobs.fit_solves.pool_solver(pool)`. `progress(stage, fraction)` is called often, and `improved` with
    each better fit. Ctrl-C returns the best so far. With `warn`, each warning is also an `AccuracyWarning`.
    """
    plan = Plan.create(
        Junction() if junction is None else junction, vary=vary, energy_unit=energy_unit, model=model,
        bias_range=bias_range, kelvin=kelvin, instrument=instrument, bounds=bounds or {}, tolerance=tolerance,
        spectrum=spectrum,
    )  # fmt: skip
    trace, notes = _read(data)
    with ExitStack() as stack:
        if parallel and progress is None:
            progress = stack.enter_context(stage_progress())
        result = Fitter(plan, trace, _solver(parallel, solver, stack), progress, improved).run()
    for text in (*notes, *result.warnings) if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


def simulate(
    junction: Junction,
    biases: ArrayLike,
    *,
    energy_unit: float,
    model: str = "junction",
    instrument: Mapping[str, float] | None = None,
    noise: float = 0.0,
    seed: int | None = None,
    tolerance: float = 0.01,
    spectrum: str = "auto",
    parallel: bool | int = False,
    solver: Solver | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The `biases` in mV in rising order, and the signal that an instrument would record there.

    The Gaussian `noise` is a share of the largest signal. The other arguments are those of `fit`.
    """
    plan = Plan.create(
        junction, vary=["scale"], energy_unit=energy_unit, model=model, tolerance=tolerance,
        spectrum=spectrum, instrument=instrument,
    )  # fmt: skip
    noise, trace = _NOISE.check(noise), Trace(biases, biases, "the biases")  # type: ignore[arg-type]
    if not trace.span:
        raise InputError("a spectrum needs at least two different biases")
    calibration = Calibration(plan, trace)
    with ExitStack() as stack:
        solve = _solver(parallel, solver, stack)
        curves = model_for(plan, calibration.grid, lambda requests: solve(requests, lambda done: None))
        try:
            curves.prepare(plan.junction, calibration.window(plan.instrument))
            accurate = curves.accurate(plan.junction)
        except Unsolved as failure:
            raise InputError(f"this junction cannot be solved: {failure}") from None
    for text in accurate.doubts:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    signal = plan.instrument.signal(calibration.grid * plan.energy_unit, accurate.curve, trace.bias)
    return trace.bias, np.random.default_rng(seed).normal(signal, noise * np.abs(signal).max())


def _read(data: Any) -> tuple[Trace, tuple[str, ...]]:
    """The points, and what the reader of a file had to assume."""
    if isinstance(data, str | os.PathLike):
        from amea.io import measured, read_table  # slow to import

        table = read_table(data)
        found = measured.spectrum(table, measured.guess_columns(table))
        return Trace(found.bias, found.signal, table.name, found.unit), tuple(found.notes)
    if hasattr(data, "bias") and hasattr(data, "signal"):
        return Trace(data.bias, data.signal, getattr(data, "name", Trace.name), getattr(data, "unit", "")), ()
    if not np.iterable(data) or len(pair := list(data)) != 2:
        raise InputError("data must be a file's path, or a pair of the biases in mV and the signals")
    return Trace(pair[0], pair[1]), ()


def _solver(parallel: bool | int, solver: Solver | None, stack: ExitStack) -> Solver:
    if not parallel:
        return solver or solve_here
    if solver:
        raise InputError("give either parallel or a solver, not both")
    from amea.jobs import Pool, PoolSettings  # A fit in this process needs neither workers nor the cache.
    from amea.jobs.fit_solves import pool_solver

    pool = Pool(PoolSettings.read(interactive=False) if parallel is True else parallel)
    return pool_solver(stack.enter_context(pool))
