"""A whole fit of the kondo, vibronic or diamond model: its choice, its background, its errors and verdict."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from amea.measurement import uncertainty
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS, Instrument
from amea.measurement.recording import Recording
from amea.measurement.shapes import assessment, choice, verdict
from amea.measurement.shapes.assessment import Assessment, assess
from amea.measurement.shapes.base import NOTABLE, Shape
from amea.measurement.shapes.regression import Candidate, Regression
from amea.measurement.shapes.request import PARAMETERS, ShapeRequest
from amea.measurement.shapes.result import Part, ShapeFit
from amea.measurement.trace import Trace, noise_level
from amea.model.units import Default

_SIGNIFICANT = 10.0  # the fall of χ² for each further parameter, counting independent points
_GLITCH = 7.0  # robust standard deviations from the neighbours' residuals
_MOST_GLITCHES = 0.02  # of the points; more than that are structure
_MISSING = 1.15  # times the noise; such residuals leave room for side bands that a quick model has missed
_MOST_HOPS = 4  # from one minimum to a neighbouring one
_USUAL_CURVES = 1000  # the progress bar is at 63% after so many

Solved = tuple[Regression, Candidate]


class ShapeFitter:
    """Raises `InputError` at once for data that cannot be fitted."""

    def __init__(self, recordings: Sequence[Recording], request: ShapeRequest) -> None:
        self._recordings, self._request = recordings, request
        self._progress: Callable[[str, float], None] | None = None
        self._curves = 0
        self._shape, self._reason = choice.choose(recordings, request)

    def run(self, progress: Callable[[str, float], None] | None = None) -> ShapeFit:
        """`progress(stage, fraction)` is called often, and may raise to stop."""
        began, self._progress = time.perf_counter(), progress
        fit = self._fit(self._shape, self._reason)
        is_in_doubt = fit.findings.keys() & {"misfit", "background", "lorentzian"}
        if is_in_doubt and (other := choice.runner_up(self._shape, self._recordings)):
            second = self._fit(other, f"it follows the data more closely than the {fit.model} model")
            fit = second if _is_closer(second, fit) else fit
        return replace(fit, seconds=time.perf_counter() - began)

    def _tick(self) -> None:
        self._curves += 1
        if self._progress:
            self._progress("searching", 1 - math.exp(-self._curves / _USUAL_CURVES))

    def _fit(self, shape: Shape, reason: str) -> ShapeFit:
        regression, solution = self._solve(shape)
        if cleaned := _without_glitches(regression, solution):
            regression, solution = self._solve(cleaned)
        solution, next_best = _among_neighbours(regression, solution)
        best, shape = assess(regression, solution), regression.shape
        variants = [self._shifted(best, variant) for variant in shape.variants()]
        other_order = None
        if self._request.background_order == "auto" and shape.HIGHEST_ORDER:
            order = regression.order + (1 if regression.order < len(BACKGROUND_TERMS) - 1 else -1)
            other_order = self._again(best, shape, order)
        notes = [note for recording in self._recordings for note in recording.notes] + shape.notes
        errors = assessment.model_errors(best, variants, other_order)
        doubts = verdict.Alternatives(next_best, self._has_rival((regression, solution)))
        return verdict.judged(_result(best, errors, reason, notes), best, doubts)

    def _has_rival(self, best: Solved) -> bool:
        """Whether the plainer line fits clearly better, or as well without the curved background."""
        order, shape = best[0].order, best[0].shape
        if not (rival := shape.rival()):
            return False

        def solved(order: int) -> Solved:
            regression = Regression(rival, order, self._tick)
            return regression, regression.search(best[1].values)

        is_curved = self._request.background_order == "auto" and order > shape.LOWEST_ORDER
        return _is_better(solved(order), best) or (
            is_curved and not _is_better(best, solved(shape.LOWEST_ORDER))
        )

    def _solve(self, shape: Shape) -> Solved:
        """Without a phonon, and with one if the data show it."""
        bare = self._with_best_background(shape)
        if not (richer := shape.with_phonon(bare[1].values[0])):
            refined = shape.refined(bare[1].values[0])
            return self._with_best_background(refined) if refined else bare
        rich = self._with_best_background(richer)
        closer = rich if _is_better(rich, bare) else bare
        is_promising = _shows_phonon(rich, bare) or np.std(closer[1].residuals) > _MISSING * _noise(closer)
        if is_promising and (refined := richer.refined(rich[1].values[0])):
            finer = self._with_best_background(refined)
            alike = Regression(shape.restricted(refined.recordings, []), bare[0].order, self._tick)
            if _shows_phonon(finer, (alike, alike.search(closer[1].values))):
                return finer
        if _shows_phonon(rich, bare):
            return rich
        return bare if closer is bare else (bare[0], bare[0].best([bare[1].values, rich[1].values]))

    def _with_best_background(self, shape: Shape) -> Solved:
        """The lowest order, unless a higher one is clearly better."""
        asked = self._request.background_order
        orders = range(shape.LOWEST_ORDER, shape.HIGHEST_ORDER + 1) if asked == "auto" else [int(asked)]
        regression = Regression(shape, orders[0], self._tick)
        best = regression, regression.best(shape.starts(orders[0]))
        for order in orders[1:]:
            regression = Regression(shape, order, self._tick)
            curved = regression, regression.best([best[1].values, *shape.restarts(order)])
            best = curved if _is_better(curved, best) else best
        return best

    def _shifted(self, best: Assessment, variant: Shape) -> dict[str, float]:
        """The values under another approximation, which lie one step of Gauss and Newton's away."""
        regression = Regression(variant, best.regression.order, self._tick)
        return assessment.reported(regression, regression.search(best.solution.values, most_steps=2))

    def _again(self, best: Assessment, shape: Shape, order: int) -> Assessment:
        regression = Regression(shape, order, self._tick)
        return assess(regression, regression.search(best.solution.values))


def _among_neighbours(regression: Regression, best: Candidate) -> tuple[Candidate, Candidate | None]:
    """The lowest of the neighbouring minima, and another one if the noise cannot tell it from that."""
    for _ in range(_MOST_HOPS):
        changes = regression.shape.neighbours(best.values[0])
        found = [regression.search([{**values, **change} for values in best.values]) for change in changes]
        others = [each for each in found if regression.are_apart(each, best)]
        other = min(others, key=lambda each: each.cost, default=None)
        if not other or other.cost >= best.cost:
            break
        best, other = other, best
    is_close = other and other.cost - best.cost < _SIGNIFICANT * _variance(best)
    return best, other if is_close else None


def _is_closer(second: ShapeFit, first: ShapeFit) -> bool:
    """Whether the second choice of a model is sound, and closer to the points that it has fitted."""
    if not second.findings.keys() <= {"temperature", "range mirror", "ambiguous"}:
        return False
    is_fitted = np.isin(first.data.bias, second.data.bias)
    return bool(np.std(second.parts[0].residuals) < np.std(first.parts[0].residuals[is_fitted]))


def _variance(candidate: Candidate) -> float:
    """Of the cost for each independent point."""
    return candidate.cost / len(candidate.residuals) * uncertainty.correlation_length(candidate.residuals)


def _noise(solved: Solved) -> float:
    return noise_level(solved[1].residuals, len(solved[0].shape.recordings[0].data.bias))


def _shows_phonon(rich: Solved, bare: Solved) -> bool:
    gain, excess = bare[1].cost - rich[1].cost, bare[1].cost - len(rich[1].residuals) * _noise(rich) ** 2
    shares = gain / bare[1].cost, gain / max(excess, gain, 1)
    return _is_significant(rich, bare) and rich[0].shape.shows_phonon(rich[1].values[0], *shares)


def _is_significant(richer: Solved, simpler: Solved) -> bool:
    further = max(len(richer[0].unknowns) - len(simpler[0].unknowns), 1)
    return simpler[1].cost - richer[1].cost > _SIGNIFICANT * further * _variance(richer[1])


def _is_better(richer: Solved, simpler: Solved) -> bool:
    return _is_significant(richer, simpler) and richer[1].cost < (1 - NOTABLE) * simpler[1].cost


def _without_glitches(regression: Regression, solution: Candidate) -> Shape | None:
    """The shape without the lone points that lie far from their neighbours' residuals, if there are any."""
    shape, recordings, notes = regression.shape, [], []
    for recording, curve in zip(shape.recordings, solution.curves, strict=True):
        if isinstance(data := recording.data, Trace):
            residuals = data.signal - curve
            jumps = np.abs(residuals - median_filter(residuals, 7, mode="mirror"))
            steps = median_filter(np.abs(np.gradient(residuals)), 41, mode="mirror")
            scatter = np.maximum(2.1 * steps, np.percentile(jumps, 75))  # 2.1 steps are σ, for white noise
            lone = jumps > np.maximum(_GLITCH * scatter, 0.01 * np.ptp(curve))
            if 0 < lone.sum() <= _MOST_GLITCHES * len(data):
                places = ", ".join(f"{bias:.4g}" for bias in data.bias[lone][:5])
                notes.append(
                    f"Left out of {data.name} as glitches: {lone.sum()} of the points, at {places} mV."
                )
                recording = replace(
                    recording, data=replace(data, bias=data.bias[~lone], signal=data.signal[~lone])
                )
        recordings.append(recording)
    return shape.restricted(recordings, notes) if notes else None


def _result(best: Assessment, model_errors: dict[str, float], reason: str, notes: list[str]) -> ShapeFit:
    regression, solution = best.regression, best.solution
    shape, values = regression.shape, dict(best.values)
    for name in values:
        if name.startswith("fano_phase") and "fano_phase" not in shape.request.bounds:
            values[name] = _wrapped(values[name])
    parts = []
    for recording, own, curve in zip(shape.recordings, solution.values, solution.curves, strict=True):
        instrument = {name: own.get(name, 0.0) for name in INSTRUMENT_PARAMETERS}
        parts.append(
            Part(
                recording,
                Instrument(**instrument | {"fano_phase": _wrapped(instrument["fano_phase"])}),
                curve,
            )
        )
    junction = shape.junction(solution.values[0])
    if shape.recordings[0].kelvin is None:
        junction = junction.replace(temperature=Default(0.0))
    headline = tuple(name for name in shape.HEADLINE if name in values)
    return ShapeFit(
        model=shape.NAME,
        description=shape.DESCRIPTION,
        reason=reason,
        request=replace(shape.request, model=shape.NAME),
        parts=parts,
        names=best.names,
        headline=headline,
        parameters={name: values[name] for name in (*headline, *values)},
        statistical_errors=best.errors,
        model_errors=model_errors,
        units=assessment.units(best),
        correlations=best.correlations,
        junction=junction,
        held=(*_held(regression, solution), *shape.assumed(solution.values[0])),
        notes=tuple(dict.fromkeys(notes)),
    )


def _wrapped(phase: float) -> float:
    """From −π/2 to 3π/2, so that neither a peak at 0 nor a dip at π lies on the cut."""
    return (phase + math.pi / 2) % (2 * math.pi) - math.pi / 2


def _held(regression: Regression, solution: Candidate) -> list[str]:
    shape = regression.shape
    given = {*shape.held, *(name for recording in shape.recordings for name in recording.instrument)}
    given -= {*shape.absent, *(unknown.name for unknown in regression.unknowns)}
    texts = []
    for name in filter(given.__contains__, PARAMETERS):
        shown = dict.fromkeys(PARAMETERS[name].shown(values[name], None) for values in solution.values)
        is_unknown = name == "modulation" and not any(name in each.instrument for each in shape.recordings)
        texts.append(f"{PARAMETERS[name].symbol} = {', '.join(shown)}{' (not given)' if is_unknown else ''}")
    return texts
