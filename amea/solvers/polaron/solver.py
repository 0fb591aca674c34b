"""The polaron back end: one solve of fixed size, or the adaptive quality's refinement; then the spectra."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea.model.leads import are_proportional
from amea.model.observables import SCALARS
from amea.solvers import landauer
from amea.solvers.backend.interface import Answer, Request
from amea.solvers.polaron.adaptive import Refinement
from amea.solvers.polaron.budget import ROUGH_GOAL, Size
from amea.solvers.polaron.counting import CountingTrials
from amea.solvers.polaron.estimate import LayoutEstimate
from amea.solvers.polaron.layout import rows_for
from amea.solvers.polaron.limits import OwnCutoff
from amea.solvers.polaron.precision import TRANSPORT, made_precise
from amea.solvers.polaron.spectrum import with_spectra
from amea.solvers.polaron.spectrum_terms import Terms, affordable_terms
from amea.solvers.polaron.trials import Trials
from amea.solvers.polaron.window import usual_poles

_FIXED_PRECISION = 2e-4  # of the window and the iterations, in a solve of fixed size
_QUADRATURE = 1e-3  # bounds the relative error of an integral over ω
_IN_ANSWER = (*SCALARS, "magnetisation")  # the observables that have fields of their own there


def answer_of(
    trials: Trials, size: Size, values: dict[str, float], distribution: np.ndarray, cutoff: int
) -> Answer:
    """These numbers, with the diagnostics of the solve at `size`."""
    evaluation, charge, spin = trials[size], values["occupation"], values["magnetisation"]
    return replace(
        Answer.failure(trials.request),
        bath=trials.fitted(size.sites).bath,
        cutoff=cutoff,
        current=values["current"],
        conductance=values["conductance"],
        occupations=((charge + spin) / 2, (charge - spin) / 2, values["double_occupancy"]),
        phonon_number=values["phonon_number"],
        phonon_distribution=distribution,
        converged=evaluation.converged,
        further={name: float(value) for name, value in values.items() if name not in _IN_ANSWER},
        measures={
            "residual": evaluation.residual,
            "lanczos_error": 0.0 if evaluation.converged else evaluation.green_residual,
            "top_phonon_weight": float(abs(distribution[-1])),
            "bath_sites": size.sites,
            "rows": size.rows,
        },
    )


def _shares(found: LayoutEstimate) -> dict[str, float]:
    """The relative error of dI/dV or the current, by the diagnostic that reports it."""
    shares: dict[str, float] = {}
    parts = [(limit.diagnostic, part) for limit, part in found.parts.items()]
    for diagnostic, part in [*parts, (OwnCutoff.diagnostic, found.own_cutoff)]:
        share = max(part[name] / found.scales[name] for name in TRANSPORT)
        shares[diagnostic] = shares.get(diagnostic, 0) + (share if np.isfinite(share) else 1)
    return shares


def _adaptive(trials: Trials) -> tuple[Answer, LayoutEstimate]:
    refinement = Refinement(trials)
    found = refinement.run()
    layout = found.layout
    answer = answer_of(trials, layout.top, found.values, found.phonon_distribution, layout.shown)
    errors = found.bars(trials.junction, trials.request.method)
    lacks = {"out_of_time": refinement.lacks == "time", "out_of_memory": refinement.lacks == "memory"}
    return replace(
        answer,
        phonon_number=max(answer.phonon_number, 0.0),
        errors=errors,
        converged=found.has_values and bool(np.isfinite(list(errors.values())).all()),
        measures=answer.measures | _shares(found) | lacks,
    ), found


def _fixed_size(trials: Trials) -> Size:
    request, sites = trials.request, trials.request.method.bath_sites
    rows = request.method.kept_rows
    size = Size(
        sites, rows, request.cutoff or 0, usual_poles(trials.junction), ROUGH_GOAL, bool(trials.thermostat)
    )
    scout = size._replace(rows=min(rows, rows_for(sites, 1)))
    return made_precise(trials, scout, _FIXED_PRECISION)._replace(rows=rows)


def _noise(request: Request, answer: Answer) -> tuple[float, float] | None:
    """S and its error between proportional leads, or None if no solve gave it."""
    junction = request.junction
    if not junction.is_interacting:
        noise = landauer.transport(junction)["noise"]
        return noise, _QUADRATURE * noise
    if not junction.drive:  # the fluctuation-dissipation theorem
        thermal = 4 * junction.temperature
        return (
            (thermal * answer.conductance, thermal * answer.errors["conductance"]) if answer.errors else None
        )
    found = Refinement(CountingTrials(replace(request, omega=np.zeros(0)))).run()
    is_known = found.has_values and np.isfinite(found.error("noise"))
    return (found.values["noise"], found.error("noise")) if is_known else None


def _with_noise(request: Request, answer: Answer) -> Answer:
    """And with the Fano factor. Between unlike bands, S has come with the current."""
    values, errors = dict(answer.further), dict(answer.errors)
    if "noise" not in values and (found := _noise(request, answer)):
        values["noise"], errors["noise"] = found
    if "noise" in values and request.junction.drive and answer.current:
        doubled = 2 * abs(answer.current)
        values["fano_factor"] = fano = values["noise"] / doubled
        if errors.keys() >= {"noise", "current"}:
            errors["fano_factor"] = float(np.hypot(errors["noise"], 2 * fano * errors["current"])) / doubled
    return replace(answer, further=values, errors=errors)


def solve(request: Request) -> Answer:
    trials = Trials(request) if are_proportional(request.junction) else CountingTrials(request)
    found = None
    if request.method.is_adaptive:
        answer, found = _adaptive(trials)
    else:
        size = _fixed_size(trials)
        answer = answer_of(trials, size, trials[size].values, trials[size].phonon_distribution, size.cutoff)
    if request.method.noise and answer.converged:
        answer = _with_noise(request, answer)
    if len(request.omega) and answer.converged:
        answer = with_spectra(trials, answer, affordable_terms(trials, found) if found else Terms({size: 1}))
    return replace(answer, measures=answer.measures | {"short_of_memory": trials.short_of_memory})
