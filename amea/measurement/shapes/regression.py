"""Bounded least squares over a shape's parameters and each recording's instrument.

The scale and the background are solved for directly at every step, which is variable projection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from amea.errors import InputError
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.shapes.base import Range, Shape, Values
from amea.measurement.shapes.request import EVERYTHING
from amea.measurement.trace import white_noise
from amea.measurement.uncertainty import column_norms

_STEP = 1e-4  # of a difference quotient, as a share of the parameter's size
_MOST_STEPS = 60
_SCOUTING_STEPS = 8  # from each of several starts, before the best one goes on
_REMEMBERED_CURVES = 64


@dataclass(frozen=True)
class Unknown:
    """A varied parameter: of all recordings, or of the one numbered `part`."""

    name: str
    part: int | None = None

    def concerns(self, part: int) -> bool:
        return self.part in (None, part)


@dataclass(frozen=True, eq=False)
class Candidate:
    """For each recording, all its `values` and its `curves`. The `residuals` are in units of the noise."""

    values: Sequence[Values]
    curves: Sequence[np.ndarray]
    residuals: np.ndarray
    settled: bool = True

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    def value(self, unknown: Unknown) -> float:
        return self.values[unknown.part or 0][unknown.name]


class Regression:
    """Of one `shape` under a background of one `order`. `tick` is called often, and may raise to stop."""

    def __init__(self, shape: Shape, order: int, tick: Callable[[], object] = lambda: None) -> None:
        self.shape, self.order, self._tick = shape, order, tick
        self.parts = range(len(shape.recordings))
        self._points = [recording.points() for recording in shape.recordings]
        self.weights = [1 / max(white_noise(signal), 1e-6 * np.ptp(signal)) for _, signal in self._points]
        self._given = [{**shape.held, **recording.instrument} for recording in shape.recordings]
        asked = {*shape.request.vary, *shape.request.bounds}
        terms = [name for power, name in enumerate(BACKGROUND_TERMS) if power <= order or name in asked]

        def unknowns(names: Sequence[str], part: int | None) -> list[Unknown]:
            held = self._given[part or 0].keys() - asked
            return [Unknown(name, part) for name in names if name not in held]

        self.searched = unknowns(shape.OWN, None)
        self.searched += [each for part in self.parts for each in unknowns(shape.INSTRUMENT, part)]
        self.linear = [each for part in self.parts for each in unknowns([*shape.FACTORS, *terms], part)]
        self._columns = lru_cache(_REMEMBERED_CURVES)(self._compute_columns)

    @property
    def unknowns(self) -> list[Unknown]:
        return self.searched + self.linear

    def ranges(self, values: Values) -> dict[str, Range]:
        """Those of the shape, with the user's bounds in place of its own."""
        span = self.shape.span
        ranges = self.shape.ranges(values) | {"modulation": Range(0, span / 4, span / 50, squared=True)}
        for name, (low, high) in self.shape.request.bounds.items():
            if usual := ranges.get(name):
                low = usual.low if low == -math.inf else low
                high = usual.high if high == math.inf else high
                if not low < high:
                    raise InputError(f"the bounds of {name} leave no room: they run from {low:g} to {high:g}")
                ranges[name] = replace(
                    usual,
                    low=low,
                    high=high,
                    is_natural=usual.is_natural and (low, high) == (usual.low, usual.high),
                )
        return ranges

    def best(self, starts: Sequence[Sequence[Values]]) -> Candidate:
        """The best of the searches from these starts, and from the user's."""
        parts = zip(starts[0], self._given, strict=True)
        if self.shape.request.vary:
            starts = [*starts, [{**start, **given} for start, given in parts]]
        if len(starts) > 1:
            scouted = [self.search(start, _SCOUTING_STEPS) for start in starts]
            starts = [min(scouted, key=lambda solution: solution.cost).values]
        return self.search(starts[0])

    def search(self, start: Sequence[Values], most_steps: int = _MOST_STEPS) -> Candidate:
        held = [{**values, **given} for values, given in zip(start, self._given, strict=True)]
        if not self.searched:
            return self._project(held)
        ranges = self.ranges(start[0])
        own = [ranges[unknown.name] for unknown in self.searched]
        powers = np.array([2 if each.squared else 1 for each in own])
        low, high, sizes = np.array([(each.low, each.high, each.size) for each in own]).T ** powers
        first = np.array([start[each.part or 0].get(each.name, 0.0) for each in self.searched]) ** powers
        first = np.clip(first, low, high)

        def at(place: np.ndarray) -> Candidate:
            # The search starts at 1, since SciPy sizes its first step by the start's length.
            numbers = np.clip(first + (place - 1) * sizes, low, high) ** (1 / powers)
            pairs = list(zip(self.searched, numbers.tolist(), strict=True))
            return self._project(
                [
                    held[part] | {each.name: x for each, x in pairs if each.concerns(part)}
                    for part in self.parts
                ]
            )

        found = least_squares(
            lambda place: at(place).residuals,
            np.ones(len(first)),
            bounds=(1 + (low - first) / sizes, 1 + (high - first) / sizes),
            diff_step=_STEP / 10,
            ftol=1e-6,
            xtol=1e-7,
            max_nfev=most_steps,
        )
        ends = np.select([found.active_mask < 0, found.active_mask > 0], [-np.inf, np.inf], found.x)
        return replace(at(ends), settled=found.status > 0)

    def are_apart(self, one: Candidate, other: Candidate) -> bool:
        """Whether two searches have ended in different minima."""
        ranges = self.ranges(other.values[0])
        return any(
            abs(one.value(each) - other.value(each)) > ranges[each.name].size for each in self.searched
        )

    def jacobian(self, solution: Candidate) -> np.ndarray:
        """The weighted signal's derivative by each of the `unknowns`, or by its square if it is `squared`."""
        ranges = self.ranges(solution.values[0])

        def derivative(unknown: Unknown, part: int) -> np.ndarray:
            name, values = unknown.name, solution.values[part]
            if not unknown.concerns(part):
                return np.zeros(len(solution.curves[part]))
            if name not in ranges:
                return self._all_columns(part, values)[name]
            power = 2 if ranges[name].squared else 1
            step = _STEP * ranges[name].size ** power
            moved = {**values, name: (values[name] ** power + step) ** (1 / power)}
            return (self.signal(part, moved) - solution.curves[part]) / step

        return np.vstack(
            [
                self.weights[part] * np.column_stack([derivative(unknown, part) for unknown in self.unknowns])
                for part in self.parts
            ]
        )

    def signal(self, part: int, values: Values) -> np.ndarray:
        columns = self._all_columns(part, values)
        return np.sum([values.get(name, 0.0) * column for name, column in columns.items()], axis=0)

    def _all_columns(self, part: int, values: Values) -> dict[str, np.ndarray]:
        names = (*self.shape.OWN, *self.shape.INSTRUMENT)
        return self._columns(part, tuple((name, values[name]) for name in names))

    def _compute_columns(self, part: int, values: tuple[tuple[str, float], ...]) -> dict[str, np.ndarray]:
        self._tick()
        bias = self._points[part][0]
        powers = {name: bias**power for power, name in enumerate(BACKGROUND_TERMS)}
        return self.shape.columns(self.shape.recordings[part], dict(values)) | powers

    def limits(self, name: str) -> tuple[float, float]:
        """Of a linear parameter."""
        usual = self.shape.factor_limits() if name in self.shape.FACTORS else EVERYTHING
        return self.shape.request.bounds.get(name, usual)

    def _project(self, values: Sequence[Values]) -> Candidate:
        """The solution with the best linear parameters for these others."""
        complete, curves, residuals = [], [], []
        for part, (_, signal) in enumerate(self._points):
            free = [unknown.name for unknown in self.linear if unknown.part == part]
            columns = self._all_columns(part, values[part])
            own = {**values[part], **{name: self._given[part].get(name, 0.0) for name in columns}}
            own |= dict.fromkeys(free, 0.0)
            if free:
                matrix = self.weights[part] * np.column_stack([columns[name] for name in free])
                wanted, norms = self.weights[part] * (signal - self.signal(part, own)), column_norms(matrix)
                bounds = np.array([self.limits(name) for name in free]).T * norms
                factors = lsq_linear(matrix / norms, wanted, tuple(bounds), "bvls").x / norms
                own |= dict(zip(free, factors.tolist(), strict=True))
            complete.append(own)
            curves.append(self.signal(part, own))
            residuals.append(self.weights[part] * (signal - curves[-1]))
        return Candidate(complete, curves, np.concatenate(residuals))
