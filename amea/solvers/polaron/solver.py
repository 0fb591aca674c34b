"""The polaron back end: one solve of fixed size, or the adaptive quality's refinement; then the spectra."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea.model.scales import error_scales
from amea.solvers.backend.interface import Answer, Request
from amea.solvers.polaron.adaptive import Refinement
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import Estimate, margin
from amea.solvers.polaron.spectrum import affordable_terms, with_spectra
from amea.solvers.polaron.trials import Trials


def _answer(trials: Trials, size: Size, values: np.ndarray, distribution: np.ndarray, cutoff: int) -> Answer:
    """These numbers, with the diagnostics of the solve at `size`."""
    evaluation = trials[size]
    current, conductance, number, up, down, double = values.tolist()
    measures = {
        "residual": evaluation.residual,
        "lanczos_error": evaluation.green_residual * (not evaluation.converged),
        "top_phonon_weight": float(abs(distribution[-1])),
        "bath_sites": size.sites,
        "rows": size.rows,
    }
    return replace(
        Answer.failure(trials.request),
        bath=trials.bath(size.sites)[0],
        cutoff=cutoff,
        current=current,
        conductance=conductance,
        occupations=(up, down, double),
        phonon_number=number,
        phonon_distribution=distribution,
        converged=evaluation.converged,
        measures=measures,
    )


def _with_errors(trials: Trials, found: Estimate) -> Answer:
    plan, junction = found.plan, trials.junction
    answer = _answer(trials, plan.ladder[-1], found.values, found.phonon_distribution, plan.shown)
    scales = error_scales(junction, *found.values[:3])
    parts = found.parts | {"cutoff": found.parts["cutoff"] + found.parts["mixed"] + found.parts["fixed"]}
    shares = {
        f"{name}_error": float(np.max((parts[name] / scales)[:2])) for name in ("rows", "cutoff", "bath")
    }
    errors = (found.errors + margin(trials, found.values)) * [1, 1, junction.has_phonon]
    # A negative probability is an error of at least its size.
    errors[2] = max(errors[2], -found.values[2], -np.minimum(found.phonon_distribution, 0).sum())
    return replace(
        answer,
        phonon_number=max(answer.phonon_number, 0.0),
        errors=tuple(errors.tolist()),
        converged=answer.converged and bool(np.isfinite(errors).all()),
        measures=answer.measures | shares,
    )


def solve(request: Request) -> Answer:
    trials, method = Trials(request), request.method
    if method.tolerance is None:
        size = Size(method.bath_sites, method.kept_rows, request.cutoff or 0)
        answer = _answer(trials, size, trials[size].values, trials[size].phonon_distribution, size.cutoff)
    else:
        found = Refinement(trials, method.tolerance).run()
        answer = _with_errors(trials, found)
    if len(request.omega) and answer.converged:
        terms = (
            {size: 1} if method.tolerance is None else affordable_terms(trials, found.plan, method.tolerance)
        )
        answer = with_spectra(trials, answer, terms)
    return replace(answer, measures=answer.measures | {"short_of_memory": trials.short_of_memory})
