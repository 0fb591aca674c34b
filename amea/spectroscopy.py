"""`fit` and `simulate`: from a measured spectrum to a junction, and back."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amea.errors import AccuracyWarning, InputError
from amea.io.recordings import read_all
from amea.measurement.fitter import MODEL, Fitter, takes_map
from amea.measurement.recording import Recording
from amea.measurement.request import Request
from amea.measurement.result import Fit
from amea.measurement.solved.base import Unsolved
from amea.measurement.solved.plan import Plan
from amea.measurement.solved.rounds import model_for
from amea.measurement.solved.solves import Solver, solve_here
from amea.measurement.solved.tangent import Tangent
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.model.parameters import Parameter
from amea.progress import stage_progress

Interval = tuple[float | str | None, float | str | None]

_NOISE = Parameter("noise", "noise", "Of a simulated spectrum, as a share of its largest value.", (0, 10))


def fit(
    data: Any,
    junction: Junction | Fit | None = None,
    *,
    model: str | None = None,
    kelvin: float | str | Iterable[float | str] | None = None,
    tip_kelvin: float | str | Iterable[float | str] | None = None,
    field: float | str | Iterable[float | str] | None = None,
    bias_range: Interval = (None, None),
    gate_range: Interval = (None, None),
    bias_scale: float = 1.0,
    bias_unit: str | None = None,
    choice: Mapping[str, Any] | None = None,
    instrument: Mapping[str, float | str] | None = None,
    background_order: int | str = "auto",
    held: Mapping[str, float | str] | None = None,
    vary: str | Iterable[str] | None = None,
    bounds: Mapping[str, Interval] | None = None,
    energy_unit: float | str | None = None,
    tolerance: float = 0.02,
    spectrum: str = "auto",
    patience: float = Request.patience,
    parallel: bool | int = False,
    solver: Solver | None = None,
    progress: Callable[[str, float], None] | None = None,
    improved: Callable[[Fit], None] | None = None,
    warn: bool = True,
) -> Fit:
    """Fit a model to a measured dI/dV. docs/fitting.md is the manual.

    >>> bias = np.linspace(-20, 20, 201)
    >>> peak = np.sqrt(1.6j / (bias + 1.6j)).real  # Frota's line, of half width 2.54 × 1.6 mV
    >>> result = fit((bias, np.random.default_rng(0).normal(peak, 0.01)), kelvin=0.3)
    >>> result.model, round(result.intrinsic_half_width)
    ('kondo', 4)

    Args:
        data: A file, or a pair of biases in mV and signals; a list of these for a series in temperature or
        field; or
            a map's gates, biases and signals.
        junction: For `junction` and `tip`, the start and all that is held, or the result of another model.
        model: "kondo", "steps", "vibronic", "diamond", "junction" or "tip". Without it the data's shape picks
            among the first four, unless `vary` is given: that means "kondo" with "g_factor", else "junction".
        kelvin: The temperature, or one for each file, in place of the header's.
        tip_kelvin: Likewise for a tip that is warmer than the sample.
        field: The magnetic field in T, or one for each file, in place of the header's.
        bias_range, gate_range: The points to fit, in mV and in the gate's unit. None leaves an end open.
        bias_scale: Multiplies the file's bias and modulation, for a divider.
        bias_unit, choice: Overrule how a file is read; `choice` has fields of `amea.io.measured.Choice`.
        instrument: Known values, such as the `modulation`. The scale, the background, the offset and the
            Fano phase are otherwise fitted.
        background_order: The degree of the background's polynomial.
        held: Known values of the first four models' parameters, in meV or K.
        vary: Further parameters to fit. A value that is given for one is then its start.
        bounds: On varied parameters. A junction's are in its own unit, or carry one.
        energy_unit: The meV that a bare energy of 1 stands for.
        tolerance, spectrum, patience: The accuracy of the solves, the tip's solver, and the seconds after
            which a fit that is adrift gives up.
        parallel, solver: Where the solves run, as in `sweep`; by default in this process.
        progress, improved: Called often with the stage and the fraction done, and with each better fit.
        warn: Whether each doubt is also an `AccuracyWarning`.

    Returns:
        The `Fit`. Of a junction or tip fit, Ctrl-C keeps the best so far.
    """
    request = Request.read(
        junction=junction,
        model=model,
        vary=vary,
        energy_unit=energy_unit,
        kelvin=kelvin,
        tip_kelvin=tip_kelvin,
        field=field,
        instrument=instrument,
        held=held,
        bounds=bounds,
        bias_range=bias_range,
        gate_range=gate_range,
        bias_scale=bias_scale,
        background_order=background_order,
        choice={**(choice or {}), **({"bias_unit": bias_unit.replace("u", "µ")} if bias_unit else {})},
        tolerance=tolerance,
        spectrum=spectrum,
        patience=patience,
    )
    fitter = fitter_of(data, request)
    with ExitStack() as stack:
        parallel = parallel if fitter.plan else False
        if parallel and progress is None:
            progress = stack.enter_context(stage_progress())
        result = fitter.run(_solver(parallel, solver, stack), progress, improved)
    cautions = [text for recording in fitter.recordings for text in recording.cautions]
    for text in (*cautions, *result.warnings) if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


def fitter_of(data: Any, request: Request) -> Fitter:
    """Reads the `data` as the model needs them, and checks the `request`."""
    return Fitter(read_all(data, request.choice, takes_map(MODEL.check(request.model))), request)


def simulate(
    junction: Junction,
    biases: ArrayLike,
    *,
    energy_unit: float | None = None,
    model: str = "junction",
    instrument: Mapping[str, float] | None = None,
    noise: float = 0.0,
    seed: int | None = None,
    tip_kelvin: float | None = None,
    tolerance: float = 0.01,
    spectrum: str = "auto",
    parallel: bool | int = False,
    solver: Solver | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """What an instrument would record of a junction.

    >>> level = Junction(U=0, g=0, gamma="2 meV", temperature="4 K", half_bandwidth="100 meV")
    >>> bias, signal = simulate(level, [-4, 0, 4], instrument={"scale": 10})
    >>> signal.round()
    array([5., 9., 5.])

    Args:
        junction: The truth. Without units of its own it needs an `energy_unit`.
        biases: In mV.
        instrument: Its values by name; without one it records dI/dV in 2e²/h.
        noise, seed: Of Gaussian noise, as a share of the largest signal.
        energy_unit, model, tip_kelvin, tolerance, spectrum, parallel, solver: As in `fit`, where the
            `model` is "junction" or "tip".

    Returns:
        The biases in rising order, and the signal at each.
    """
    plan = Plan.create(
        junction,
        vary=["scale"],
        energy_unit=energy_unit,
        model=model,
        tolerance=tolerance,
        spectrum=spectrum,
        instrument=instrument,
        tip_kelvin=tip_kelvin,
    )
    noise, trace = _NOISE.check(noise), Trace(biases, biases, "the biases")  # type: ignore[arg-type]
    if not trace.span:
        raise InputError("a spectrum needs at least two different biases")
    tangent = Tangent(plan, Recording(trace))
    with ExitStack() as stack:
        solve = _solver(parallel, solver, stack)
        curves = model_for(plan, tangent.grid, lambda requests: solve(requests, lambda done: None))
        try:
            curves.prepare(plan.junction, tangent.window(plan.instrument.offset, plan.instrument.modulation))
            accurate = curves.accurate(plan.junction)
        except Unsolved as failure:
            raise InputError(f"this junction cannot be solved: {failure}") from None
    for text in accurate.doubts:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    signal = plan.instrument.signal(tangent.grid * plan.energy_unit, accurate.curve, trace.bias)
    return trace.bias, np.random.default_rng(seed).normal(signal, noise * np.abs(signal).max())


def _solver(parallel: bool | int, solver: Solver | None, stack: ExitStack) -> Solver:
    if not parallel:
        return solver or solve_here
    if solver:
        raise InputError("give either parallel or a solver, not both")
    from amea.jobs import Pool, PoolSettings  # A fit in this process needs neither workers nor the cache.
    from amea.jobs.fit_solves import pool_solver

    pool = Pool(PoolSettings.read(interactive=False) if parallel is True else parallel)
    return pool_solver(stack.enter_context(pool))
