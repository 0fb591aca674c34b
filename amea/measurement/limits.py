"""What the data say of each value: a number and its error, only a limit, or nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea.measurement.assessment import Assessment
from amea.measurement.estimate import Estimate
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.refits import Refit, profile_end
from amea.measurement.regression import Solution, Unknown
from amea.measurement.shape import Range, Shape

_CURVED = 0.1  # beyond this relative error, χ² is no longer taken for a parabola
_ON_BOUND = 0.01  # of a parameter's size
_FOLLOWS = 0.5  # a derived value shares a parameter's limit, if it moves by this share within that


def bare_estimates(solution: Solution) -> dict[str, Estimate]:
    """The values without errors."""
    shape, values = solution.shape, solution.reported()
    derived = [Unknown(name, None, name) for name in shape.derived(solution.values[0])]
    return {
        each.label: _bare(shape, each, values[each.label])
        for each in (*solution.regression.unknowns, *derived)
    }


def _bare(shape: Shape, unknown: Unknown, value: float) -> Estimate:
    parameter, number = shape.parameter(unknown.name), unknown.label[len(unknown.name) + 1 :]
    unit = shape.unit(unknown.name, shape.recordings[unknown.part or 0].data)
    return Estimate(
        symbol=f"{parameter.symbol} {number}".rstrip(), help=parameter.help, unit=unit, value=value
    )


def estimates(best: Assessment, refits: Sequence[Refit]) -> dict[str, Estimate]:
    """The largest shift under a refit counts as an error of the model."""
    solution, shape, shared = best.solution, best.solution.shape, best.solution.values[0]
    found, shifts = bare_estimates(solution), {}
    for name, estimate in found.items():
        is_background = name.rstrip("_0123456789") in BACKGROUND_TERMS
        shifts[name] = [0.0, *(refit.excess(best, name) for refit in refits if not is_background)]
        found[name] = replace(
            estimate,
            statistical_error=best.statistical_errors[name],
            model_error=math.hypot(best.model_errors[name], max(map(abs, shifts[name]))),
        )
    for unknown, room in rooms(solution):
        name, linear = unknown.label, found[unknown.label]
        found[name] = _limited(best, unknown, linear, room, shifts[name])
        if unknown.part is None and found[name] != linear:
            found |= _inherited(best, name, linear, found, room)
    for names, _ in shape.unresolved(shared):
        for name in names:
            if name in found or name in shape.absent:
                blank = _bare(shape, Unknown(name, None, name), math.nan)
                found[name] = replace(found.get(name, blank), is_undetermined=True)
    return {
        name: _undetermined(x) if x.is_undetermined or math.isinf(x.error) else x for name, x in found.items()
    }


def _undetermined(estimate: Estimate) -> Estimate:
    """No finite error is left for a script to take at its word."""
    noise = math.inf if estimate.statistical_error > abs(estimate.value) else estimate.statistical_error
    return replace(
        estimate, statistical_error=noise, model_error=math.inf, below=None, above=None, is_undetermined=True
    )


def rooms(solution: Solution) -> Iterator[tuple[Unknown, Range]]:
    """The bounds of each varied parameter that has any."""
    regression, shape = solution.regression, solution.shape
    ranges = regression.ranges(solution.values[0])
    for unknown in regression.unknowns:
        if unknown in regression.searched:
            yield unknown, ranges[unknown.name]
        elif any(map(math.isfinite, ends := regression.limits(unknown.name, unknown.part or 0))):
            # Of two curves that add up to the signal, either may vanish.
            is_natural = len(shape.FACTORS) > 1 and unknown.name not in shape.request.bounds
            yield unknown, Range(*ends, abs(solution.value(unknown)), is_natural=is_natural)


def _limited(
    best: Assessment, unknown: Unknown, estimate: Estimate, room: Range, shifts: Sequence[float]
) -> Estimate:
    """A side is open if two errors reach the bound there. The refits count on the side that they move to."""
    name, value, shape = unknown.label, estimate.value, best.solution.shape
    is_positive = name in shape.POSITIVE and unknown.part is None
    reaches, error = [2 * best.errors[name]] * 2, best.errors[name]
    if is_positive and 0 <= room.low < value and error > _CURVED * shape.reference(name, value):
        ends = (profile_end(best, name, bound) for bound in (room.low, room.high))
        reaches = [math.hypot(end - value, 2 * best.further_errors.get(name, 0)) for end in ends]
        noise = max(reaches) / 2 * (estimate.statistical_error / error if math.isfinite(error) else 1)
        model = math.sqrt(max(max(reaches) ** 2 / 4 - noise**2, 0) + max(np.square(shifts)))
        estimate = replace(estimate, statistical_error=noise, model_error=model)
    low, high = (
        value + sign * math.hypot(reach, 2 * shift)
        for sign, reach, shift in zip((-1, 1), reaches, (min(shifts), max(shifts)), strict=True)
    )
    near = _ON_BOUND * room.size
    estimate = replace(estimate, is_on_bound=min(value - room.low, room.high - value) <= near)
    is_open_below, is_open_above = low <= room.low + near, high >= room.high - near
    if is_open_below and is_open_above:
        return replace(estimate, is_undetermined=True)
    if is_positive or room.is_natural:
        return replace(estimate, below=high if is_open_below else None, above=low if is_open_above else None)
    return estimate


def _inherited(
    best: Assessment, name: str, linear: Estimate, found: dict[str, Estimate], room: Range
) -> dict[str, Estimate]:
    """The derived values, as far as they follow `name` from its `linear` errors to its limits."""
    shape, shared, source = best.solution.shape, best.solution.values[0], found[name]

    def derived_at(value: float) -> dict[str, float]:
        return shape.derived({**shared, name: value})

    changed, step = {}, 1e-4 * room.size
    for other, value in shape.derived(shared).items():
        estimate, slope = found[other], abs(derived_at(source.value + step)[other] - value) / step
        errors: dict[str, Any] = {}
        for part in ("statistical_error", "model_error") if math.isfinite(linear.error) else ():
            rest = max(getattr(estimate, part) ** 2 - (slope * getattr(linear, part)) ** 2, 0)
            errors[part] = math.sqrt(rest + (slope * getattr(source, part)) ** 2)
        estimate = replace(estimate, **errors)
        if source.is_limit or source.is_undetermined:
            low = derived_at(room.low if source.above is None else source.above)[other]
            high = derived_at(room.high if source.below is None else source.below)[other]
            if abs(high - low) > _FOLLOWS * abs(value):
                below, above = (
                    None if end is None else x for end, x in ((source.below, high), (source.above, low))
                )
                is_undetermined = estimate.is_undetermined or source.is_undetermined
                estimate = replace(estimate, below=below, above=above, is_undetermined=is_undetermined)
        changed[other] = estimate
    return changed
