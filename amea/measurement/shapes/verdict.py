"""What a fit of the kondo, vibronic or diamond model says about itself, by the codes of all fits."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amea.measurement import uncertainty
from amea.measurement.shapes import assessment
from amea.measurement.shapes.assessment import Assessment
from amea.measurement.shapes.base import Shape, Statements
from amea.measurement.shapes.regression import Candidate
from amea.measurement.shapes.request import PARAMETERS
from amea.measurement.shapes.result import ShapeFit, noise_of

_LOOSE = 0.3  # an error beyond this share leaves a value undetermined
_BENT = 0.5  # of the line's height; so far a parabola may depart from a straight background
_WAVY = 0.05  # and so far a higher polynomial
_SLIGHT_MISFIT = 1.5  # up to so many times the noise, the widened errors still serve


class Alternatives(NamedTuple):
    """`next_best` is another minimum that fits as well, and `has_rival` says that a plainer line does."""

    next_best: Candidate | None
    has_rival: bool


def judged(fit: ShapeFit, best: Assessment, alternatives: Alternatives) -> ShapeFit:
    """The fit with its findings.

    A value that the data do not show gets an error at least as large as itself.
    """
    shape, values = best.regression.shape, best.solution.values[0]
    unseen, cause = shape.unresolved(values)
    unseen = tuple(name for name in unseen if name in fit.parameters or name in shape.absent)
    parameters = fit.parameters | {name: math.nan for name in unseen if name not in fit.parameters}
    fit = replace(
        fit,
        parameters=parameters,
        headline=tuple(name for name in shape.HEADLINE if name in parameters),
        statistical_errors=dict.fromkeys(parameters, math.nan) | fit.statistical_errors,
        model_errors=fit.model_errors | {name: abs(parameters[name]) for name in unseen},
        units={name: PARAMETERS[name].unit for name in unseen} | fit.units,
        undetermined=unseen,
    )
    findings = dict(
        itertools.chain(
            _unseen(unseen, cause),
            _misfit(fit, shape, shape.is_rough(values)),
            _alternatives(fit, alternatives),
            _background(fit, shape),
            _temperature(fit, shape),
            assessment.on_bounds(best),
            _loose(fit, shape),
            shape.out_of_range(values),
            _oddities(fit, best),
        )
    )
    return replace(fit, findings=findings)


def _unseen(names: tuple[str, ...], cause: str) -> Statements:
    if names:
        first, *others = (PARAMETERS[name].symbol for name in names)
        also = f", and with it {', '.join(others)}" if others else ""
        yield (
            f"undetermined {names[0]}",
            f"{first} is undetermined{also}: {cause}. Hold {first} if you know it.",
        )


def _alternatives(fit: ShapeFit, alternatives: Alternatives) -> Statements:
    if alternatives.has_rival:
        text = (
            "A plain Lorentzian or Fano line fits at least as well, so the shape does not show that this is "
            "a Kondo resonance, and its width may be far off. A series in temperature can tell."
        )
        yield "lorentzian", text
    if alternatives.next_best and not fit.undetermined:
        values = alternatives.next_best.values[0]
        text = (
            f"A ladder that starts at {values['level']:.4g} meV with a Huang-Rhys factor of "
            f"{values['huang_rhys']:.2f} fits as well: the first line is lost in the noise. ω_b holds."
        )
        yield "ambiguous", text


def _background(fit: ShapeFit, shape: Shape) -> Statements:
    """A flexible background that bends much can make the model pass for almost any line."""
    if shape.request.background_order != "auto":
        return
    for part in fit.parts:
        bias, instrument = part.recording.points()[0], part.instrument
        line = np.vander(bias - bias.mean(), 2)
        bend = np.ptp(uncertainty.beyond(line, instrument.baseline(bias)))
        height = np.ptp(uncertainty.beyond(line, part.curve - instrument.baseline(bias)))
        if bend > (_WAVY if instrument.cubic else _BENT) * height:
            text = (
                f"The fitted background bends by {bend / (height or bend):.0%} of the line's height, so the "
                "values depend on its form, and the line may be of another kind. Try a narrower range."
            )
            yield "background", text


def _misfit(fit: ShapeFit, shape: Shape, is_rough: bool) -> Statements:
    """Each file is judged by its own noise."""
    ratios = []
    for part in fit.parts:
        count = len(part.curve)
        rms = math.sqrt(part.residuals @ part.residuals / (count - len(fit.names) / len(fit.parts)))
        allowed = (
            uncertainty.allowed_variance(noise_of(part), count) + (shape.ACCURACY * np.ptp(part.curve)) ** 2
        )
        if rms**2 > allowed:
            ratios.append((rms / noise_of(part), part.recording.data.name))
    if not ratios:
        return
    ratio, name = max(ratios)
    size = f"the residuals{f' of {name}' if len(fit.parts) > 1 else ''} are {ratio:.1f} times the noise"
    if ratio < _SLIGHT_MISFIT or is_rough:
        yield (
            "misfit",
            f"The data have some structure beyond the curve: {size}. The errors are widened for it.",
        )
    elif fit.model == "kondo" and any(part.recording.kelvin is None for part in fit.parts):
        yield "misfit", f"The curve misses the data, perhaps for want of the temperature: {size}."
    else:
        advice = "do not trust the values or their errors. Try a narrower range, or another model"
        yield "misfit", f"The model does not describe the data: {size}, so {advice}."


def _temperature(fit: ShapeFit, shape: Shape) -> Statements:
    if unknown := [part.recording.data.name for part in fit.parts if part.recording.kelvin is None]:
        of = f" of {', '.join(unknown)}" if len(fit.parts) > 1 else ""
        text = f"The temperature{of} is not known and was taken as 0, {shape.WITHOUT_TEMPERATURE}."
        yield "temperature", f"{text} Give it in kelvin."


def _loose(fit: ShapeFit, shape: Shape) -> Statements:
    errors = fit.errors
    for name in shape.POSITIVE:
        is_judged = name in fit.names and name not in fit.undetermined
        if is_judged and not errors[name] <= _LOOSE * abs(fit.parameters[name]):
            yield (
                f"undetermined {name}",
                f"The data hardly fix {fit.symbol(name)}: its error is over {_LOOSE:.0%}.",
            )


def _oddities(fit: ShapeFit, best: Assessment) -> Statements:
    if not best.solution.settled:
        yield "unsettled", "The search was still moving when it ended. Hold a parameter, or change the range."
    for part in fit.parts:
        if part.instrument.scale * np.mean(part.recording.points()[1]) < 0 and fit.model == "vibronic":
            yield (
                "inverted",
                "The lines point against the signal's sign, so the fit has turned them into dips.",
            )
