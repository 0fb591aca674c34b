"""The errors of a solved regression, and what must be said beside its values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from amea.measurement import uncertainty
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS, instrument_unit
from amea.measurement.recording import MeasuredMap
from amea.measurement.shapes.base import Statements
from amea.measurement.shapes.regression import Candidate, Regression, Unknown
from amea.measurement.shapes.request import PARAMETERS

_STEP = 1e-5  # of a parameter's size, for the derivatives of what follows from it


@dataclass(frozen=True, eq=False)
class Assessment:
    """The reported `values` of a `solution` by name, and their `errors` from the noise alone."""

    regression: Regression
    solution: Candidate
    values: dict[str, float]
    errors: dict[str, float]
    correlations: np.ndarray

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(label(self.regression, unknown) for unknown in self.regression.unknowns)


def label(regression: Regression, unknown: Unknown) -> str:
    is_numbered = unknown.part is not None and len(regression.parts) > 1
    return f"{unknown.name}_{(unknown.part or 0) + 1}" if is_numbered else unknown.name


def reported(regression: Regression, solution: Candidate) -> dict[str, float]:
    """The varied parameters, and then what follows from them."""
    values = {label(regression, unknown): solution.value(unknown) for unknown in regression.unknowns}
    return values | regression.shape.derived(solution.values[0])


def assess(regression: Regression, solution: Candidate) -> Assessment:
    shape, shared = regression.shape, solution.values[0]
    ranges, moves = regression.ranges(shared), uncertainty.sensitivity(regression.jacobian(solution))
    values, derived = reported(regression, solution), shape.derived(shared)
    slopes = np.zeros((len(derived), len(moves)))
    for column, unknown in enumerate(regression.searched):
        if unknown.part is None:
            step = _STEP * ranges[unknown.name].size
            moved = shape.derived({**shared, unknown.name: shared[unknown.name] + step})
            slopes[:, column] = [(moved[name] - value) / step for name, value in derived.items()]
    spread = uncertainty.statistical_errors(
        np.vstack([moves, slopes @ moves]), solution.residuals, len(moves)
    )
    spread *= math.sqrt(_correlation_across_gates(regression, solution))
    errors = dict(zip(values, spread.tolist(), strict=True))
    for unknown in regression.searched:
        if ranges[unknown.name].squared:  # so far this is the error of its square
            name = label(regression, unknown)
            errors[name] = math.sqrt(values[name] ** 2 + errors[name]) - values[name]
    return Assessment(regression, solution, values, errors, uncertainty.correlations(moves))


def _correlation_across_gates(regression: Regression, solution: Candidate) -> float:
    """A map's residuals run along the bias. Those of neighbouring gates may follow each other too."""
    data = regression.shape.recordings[0].data
    if not isinstance(data, MeasuredMap):
        return 1.0
    grid = np.zeros(data.signal.shape)
    grid[np.isfinite(data.signal)] = solution.residuals
    return uncertainty.correlation_length(grid.T.ravel())


def model_errors(
    best: Assessment, variants: Sequence[Mapping[str, float]], other_order: Assessment | None
) -> dict[str, float]:
    """From the shifts under other approximations, and under the neighbouring order of the background.

    The background's shift counts only as far as it exceeds what the noise alone would cause.
    """
    shares, errors = best.regression.shape.relative_errors(best.solution.values[0]), {}
    for name, value in best.values.items():
        variance = (shares.get(name, 0) * value) ** 2
        variance += sum((variant[name] - value) ** 2 for variant in variants)
        if other_order and name in other_order.values and name.rstrip("_0123456789") not in BACKGROUND_TERMS:
            by_noise = abs(other_order.errors[name] ** 2 - best.errors[name] ** 2)
            variance += max((other_order.values[name] - value) ** 2 - by_noise, 0)
        errors[name] = math.sqrt(variance)
    return errors


def units(best: Assessment) -> dict[str, str]:
    shape = best.regression.shape
    unknowns = [*best.regression.unknowns, *map(Unknown, shape.derived(best.solution.values[0]))]
    found = {}
    for unknown in unknowns:
        data, name = shape.recordings[unknown.part or 0].data, unknown.name
        own = {"lever_arm": "eV/V", "centre": getattr(data, "gate_unit", ""), "continuum": data.unit}
        unit = instrument_unit(name, data.unit) if name in INSTRUMENT_PARAMETERS else PARAMETERS[name].unit
        found[label(best.regression, unknown)] = own.get(name, unit).strip()
    return found


def _has_partner(regression: Regression, unknown: Unknown) -> bool:
    """Of two curves that add up to the signal, either may vanish."""
    return unknown.name in regression.shape.FACTORS and len(regression.shape.FACTORS) > 1


def on_bounds(best: Assessment) -> Statements:
    regression = best.regression
    ranges, unit_of = regression.ranges(best.solution.values[0]), units(best)
    for unknown in regression.unknowns:
        name, limits = label(regression, unknown), ranges.get(unknown.name)
        ends = (limits.low, limits.high) if limits else regression.limits(unknown.name)
        size = limits.size if limits else abs(best.values[name])
        for side, bound in zip(("lower", "upper"), ends, strict=True):
            is_natural = 0 <= bound <= 1 and (
                limits.is_natural if limits else _has_partner(regression, unknown)
            )
            if abs(best.values[name] - bound) <= 0.01 * size and not is_natural:
                text = (
                    f"{PARAMETERS[unknown.name].symbol} sits on its {side} bound, "
                    f"{f'{bound:.4g} {unit_of[name]}'.strip()}: the best value may lie beyond it, and its "
                    "error does not hold."
                )
                yield f"bound {name}", text[0].upper() + text[1:] if unknown.part is not None else text
