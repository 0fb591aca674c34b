"""From the end of a search to a fit that says how far it can be trusted, whatever its model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from amea.measurement import limits, refits, uncertainty
from amea.measurement.assessment import Assessment
from amea.measurement.estimate import Estimate
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.recording import Part
from amea.measurement.refits import Refit
from amea.measurement.regression import Solution
from amea.measurement.result import Fit
from amea.measurement.shape import Shape, Statements, Values
from amea.model.units import Default

_LOOSE = 0.3  # an error beyond this share hardly fixes a value
_MOVED_ERRORS, _MOVED_SHARE = 2.5, 0.1  # a refit is a finding if it moves a value by both
_BENT = 0.5  # of the line's height; so far a parabola may depart from a straight background
_WAVY = 0.05  # and so far a higher polynomial
_SLIGHT_MISFIT = 1.5  # up to so many times the noise, the widened errors still serve


def unjudged(solution: Solution, estimates: Mapping[str, Estimate] | None = None) -> Fit:
    """The fit as it stands, by default without errors."""
    shape, shared = solution.shape, solution.values[0]
    estimates = estimates or limits.bare_estimates(solution)
    names = tuple(unknown.label for unknown in solution.regression.unknowns)
    headline = tuple(name for name in shape.HEADLINE if name in estimates)
    junction, handover = shape.junction(shared), shape.handover(shared)
    if shape.recordings[0].kelvin is None:
        junction = junction.replace(temperature=Default(0.0))
        if not handover.junction.temperature:  # a warm tip may stand for a line's width
            handover = replace(handover, junction=handover.junction.replace(temperature=Default(0.0)))
    notes = [note for recording in shape.recordings for note in recording.notes] + shape.notes
    return Fit(
        model=shape.NAME,
        description=shape.DESCRIPTION,
        request=replace(shape.request, model=shape.NAME),
        parts=[
            Part(recording, solution.instrument(part), solution.curves[part])
            for part, recording in enumerate(shape.recordings)
        ],
        names=names,
        headline=headline,
        estimates={name: estimates[name] for name in (*headline, *estimates)},
        correlations=np.full((len(names),) * 2, np.nan),
        curve_error=np.full(len(solution.residuals), np.nan),
        junction=junction,
        handover=handover,
        held=(*_held(solution), *shape.assumed(shared)),
        notes=tuple(dict.fromkeys(notes)),
        finished=False,
    )


def judged(best: Assessment, other_minima: Sequence[Values] = (), misfit_cause: str = "") -> Fit:
    """With the errors and the findings, after the refits.

    `other_minima` are the reported values of searches that ended elsewhere, and as close to the data.
    `misfit_cause` is what to say of a misfit, with a place for its {size}, if the model is not to blame.
    """
    solution, shape, shared = best.solution, best.solution.shape, best.solution.values[0]
    others = [*refits.refits(solution), *(refits.from_another_start(each, best) for each in other_minima)]
    fit = unjudged(solution, limits.estimates(best, others))
    leftover = best.leftover(best.variations)
    weights = np.repeat(solution.regression.weights, [len(curve) for curve in solution.curves])
    unseen = {name for names, _ in shape.unresolved(shared) for name in names}
    findings = itertools.chain(
        _unresolved(shape, shared, fit),
        _misfit(solution, leftover, misfit_cause),
        _rival(solution),
        _background(fit, shape),
        _moved(best, others, fit),
        _temperature(shape),
        _on_bounds(solution, fit),
        _loose(shape, fit, unseen),
        shape.doubts(shared),
        _unsettled(solution),
    )
    return replace(
        fit,
        findings=dict(findings),
        correlations=best.correlations,
        curve_error=np.linalg.norm(best.variations, axis=1) / weights,
        solver_residual=math.sqrt(np.mean((leftover / weights) ** 2)),
        finished=True,
    )


def _held(solution: Solution) -> list[str]:
    shape = solution.shape
    given = {*shape.held, *(name for recording in shape.recordings for name in recording.instrument)}
    given -= {*shape.absent, *(unknown.name for unknown in solution.regression.unknowns)}
    texts = []
    for name in filter(given.__contains__, (*INSTRUMENT_PARAMETERS, *shape.PARAMETERS)):
        parameter = shape.parameter(name)
        shown = dict.fromkeys(parameter.shown(values[name], None) for values in solution.values)
        is_unknown = name == "modulation" and not any(name in each.instrument for each in shape.recordings)
        texts.append(f"{parameter.symbol} = {', '.join(shown)}{' (not given)' if is_unknown else ''}")
    return texts


def _unresolved(shape: Shape, values: Values, fit: Fit) -> Statements:
    for names, cause in shape.unresolved(values):
        if shown := [name for name in names if name in fit.estimates]:
            first, *others = (fit.symbol(name) for name in shown)
            also = f", and with it {', '.join(others)}" if others else ""
            advice = f" Hold {shown[0]} if you know it."
            subject = f"The {first}" if " " in first else first
            yield f"undetermined {shown[0]}", f"{subject} is undetermined{also}: {cause}.{advice}"


def _misfit(solution: Solution, leftover: np.ndarray, cause: str) -> Statements:
    """Each file is judged by its own noise."""
    shape = solution.shape
    if not (misfits := refits.misfits(solution, leftover)):
        return
    ratio, name = max(misfits)
    size = (
        f"the residuals{f' of {name}' if len(shape.recordings) > 1 else ''} are {ratio:.1f} times the noise"
    )
    if cause:
        text = cause.format(size=size)
    elif ratio < _SLIGHT_MISFIT or shape.is_rough(solution.values[0]):
        text = f"The data have some structure beyond the curve: {size}. The errors are widened for it."
    elif any(recording.kelvin is None for recording in shape.recordings):
        text = f"The curve misses the data, perhaps for want of the temperature: {size}."
    else:
        advice = "do not trust the values or their errors. Try a narrower range, or another model"
        text = f"The model does not describe the data: {size}, so {advice}."
    yield "misfit", text


def _rival(solution: Solution) -> Statements:
    if (rival := solution.shape.rival()) and refits.has_rival(solution):
        yield rival.NAME, rival.DESCRIPTION


def _background(fit: Fit, shape: Shape) -> Statements:
    """A flexible background that bends much can make the model pass for almost any line."""
    if shape.request.background_order != "auto":
        return
    for part in fit.parts:
        bias, instrument = part.recording.points()[0], part.instrument
        line = np.vander(bias - bias.mean(), 2)
        bend = np.ptp(uncertainty.beyond(line, instrument.baseline(bias)))
        height = np.ptp(uncertainty.beyond(line, part.curve - instrument.baseline(bias)))
        if bend > (_WAVY if instrument.cubic else _BENT) * height and height:
            text = (
                f"The fitted background bends by {bend / height:.0%} of the line's height: the values depend "
                "on its form, and the line may be of another kind. Try a narrower range."
            )
            yield "background", text


def _moved(best: Assessment, others: Sequence[Refit], fit: Fit) -> Statements:
    """For each kind of refit, the one that moves a quoted value furthest, if that is far."""
    shape, errors, moves = best.solution.shape, best.errors, []
    quoted = [name for name in fit.names if name in (*shape.HEADLINE, *shape.POSITIVE)]
    for refit, name in itertools.product(others, quoted):
        size = shape.reference(name, best.values[name])
        reach = abs(refit.excess(best, name)) / (max(_MOVED_ERRORS * errors[name], _MOVED_SHARE * size) or 1)
        if reach > 1 and not fit.estimates[name].is_undetermined:
            moves.append((reach, refit, name))
    for _, refit, name in sorted(moves, key=lambda move: move[0]):
        estimate = fit.estimates[name]
        values = f"{estimate.shown(refit.values[name])}, not {estimate.shown(estimate.value)}"
        yield refit.code, f"{refit.choice}, {estimate.symbol} is {values}: {refit.advice}"


def _temperature(shape: Shape) -> Statements:
    if unknown := [recording.data.name for recording in shape.recordings if recording.kelvin is None]:
        of = f" of {', '.join(unknown)}" if len(shape.recordings) > 1 else ""
        text = f"The temperature{of} is not known: it was taken as 0, {shape.WITHOUT_TEMPERATURE}."
        yield "temperature", f"{text} Give it in kelvin."


def _on_bounds(solution: Solution, fit: Fit) -> Statements:
    for unknown, room in limits.rooms(solution):
        estimate = fit.estimates[unknown.label]
        is_lower = estimate.value - room.low < room.high - estimate.value
        side, bound = ("lower", room.low) if is_lower else ("upper", room.high)
        if estimate.is_on_bound and not (room.is_natural and (is_lower or bound <= 1)):
            text = (
                f"{estimate.symbol} sits on its {side} bound, {estimate.shown(bound)}: the best value may "
                "lie beyond it, and its error does not hold."
            )
            yield f"bound {unknown.label}", text if unknown.part is None else text[0].upper() + text[1:]


def _loose(shape: Shape, fit: Fit, unseen: set[str]) -> Statements:
    for name in fit.names:
        estimate, code = fit.estimates[name], f"undetermined {name}"
        if name in unseen or name not in (*shape.POSITIVE, *shape.HEADLINE):
            continue
        if estimate.is_undetermined:
            yield code, f"{estimate.symbol} is undetermined: the data do not fix it. Hold it if you know it."
        elif name not in shape.POSITIVE or estimate.is_on_bound:
            continue
        elif estimate.is_limit:
            yield (
                code,
                f"The data give only the limit {estimate.symbol} {estimate.text} {estimate.unit}".strip()
                + ".",
            )
        elif estimate.error > _LOOSE * shape.reference(name, estimate.value):
            yield code, f"The data hardly fix {estimate.symbol}: its error is over {_LOOSE:.0%}."


def _unsettled(solution: Solution) -> Statements:
    if not solution.settled:
        yield "unsettled", "The search was still moving when it ended: hold a parameter, or change the range."
