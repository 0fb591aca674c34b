"""Bounded least squares over a shape's parameters and each recording's instrument.

The scale, the background and mostly the Fano phase are solved for directly at every step, which is the
variable projection of Golub and Pereyra.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from amea.errors import InputError
from amea.measurement import uncertainty
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS, Instrument
from amea.measurement.request import EVERYTHING
from amea.measurement.shape import NO_VALUES, Range, Shape, Values
from amea.measurement.trace import noise_level, white_noise

SIGNIFICANT = 10.0
"""The fall of χ² that each further parameter must bring, counting independent points."""
NOTABLE = 0.06
"""A parameter that removes a smaller share of the squared residuals only trades line for background."""

_STEP = 1e-4  # of a difference quotient, as a share of the parameter's size
_MOST_STEPS = 60
_SCOUTING_STEPS = 8  # from each of several starts, before the best one goes on
_FAR_MISS = 1.5  # times the noise
_REMEMBERED_CURVES = 64
_PHASE = "fano_phase"


@dataclass(frozen=True)
class Unknown:
    """A varied parameter: of all recordings, or of the one numbered `part`. `label` is its reported name."""

    name: str
    part: int | None
    label: str

    def concerns(self, part: int) -> bool:
        return self.part in (None, part)


@dataclass(frozen=True, eq=False)
class Solution:
    """For each recording, all its `values` and its `curves`. The `residuals` are in units of the noise."""

    regression: Regression
    values: Sequence[Values]
    curves: Sequence[np.ndarray]
    residuals: np.ndarray
    settled: bool = True

    @property
    def shape(self) -> Shape:
        return self.regression.shape

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def variance(self) -> float:
        """Of the cost for each independent point."""
        return self.cost / len(self.residuals) * uncertainty.correlation_length(self.residuals)

    @property
    def noise(self) -> float:
        return noise_level(self.residuals, len(self.shape.recordings[0].data.bias))

    def value(self, unknown: Unknown) -> float:
        return self.values[unknown.part or 0][unknown.name]

    def instrument(self, part: int) -> Instrument:
        return Instrument(**{name: self.values[part].get(name, 0.0) for name in INSTRUMENT_PARAMETERS})

    def reported(self) -> dict[str, float]:
        """The varied parameters, and then what follows from them."""
        values = {unknown.label: self.value(unknown) for unknown in self.regression.unknowns}
        return values | self.shape.derived(self.values[0])

    def gains_on(self, simpler: Solution) -> bool:
        """Whether its cost is lower by more than the noise would give its further parameters."""
        further = max(len(self.regression.unknowns) - len(simpler.regression.unknowns), 1)
        return simpler.cost - self.cost > SIGNIFICANT * further * self.variance

    def beats(self, simpler: Solution) -> bool:
        """Whether it gains, and by enough to be seen."""
        return self.gains_on(simpler) and self.cost < (1 - NOTABLE) * simpler.cost

    def is_apart_from(self, other: Solution) -> bool:
        """Whether two searches have ended in different minima."""
        ranges = self.regression.ranges(other.values[0])
        return any(
            abs(self.value(each) - other.value(each)) > ranges[each.name].size
            for each in self.regression.searched
        )


class Regression:
    """Of one `shape` under a background of one `order`. `tick` is called often, and may raise to stop.

    The `pinned` values are held, whatever the request says.
    """

    def __init__(
        self, shape: Shape, order: int, tick: Callable[[], object] = lambda: None, pinned: Values = NO_VALUES
    ) -> None:
        self.shape, self.order, self.tick = shape, order, tick
        self.parts = range(len(shape.recordings))
        self._points = [recording.points() for recording in shape.recordings]
        self._powers = [dict(zip(BACKGROUND_TERMS, _powers(bias), strict=True)) for bias, _ in self._points]
        self.weights = [1 / (max(white_noise(y), 1e-6 * np.ptp(y)) or 1) for _, y in self._points]
        self._given = [{**shape.held, **recording.instrument, **pinned} for recording in shape.recordings]
        freed = shape.request.freed - pinned.keys()
        terms = [name for power, name in enumerate(BACKGROUND_TERMS) if power <= order or name in freed]
        self._linear_names = {*shape.FACTORS, *BACKGROUND_TERMS}

        def unknowns(names: Sequence[str], part: int | None) -> list[Unknown]:
            number = f"_{part + 1}" if part is not None and len(self.parts) > 1 else ""
            held = self._given[part or 0].keys() - freed
            return [Unknown(name, part, name + number) for name in names if name not in held]

        instrument = sorted([*shape.INSTRUMENT, *shape.FACTORS, *terms], key=_PHASE.__eq__)
        self.unknowns = unknowns(shape.OWN, None)
        self.unknowns += [each for part in self.parts for each in unknowns(instrument, part)]
        self._direct = [self._solved_directly(part) for part in self.parts]
        self.searched = [each for each in self.unknowns if each.name not in self._direct[each.part or 0]]
        self._columns = lru_cache(_REMEMBERED_CURVES)(self._compute_columns)

    def _solved_directly(self, part: int) -> list[str]:
        """A free scale and a free phase are one complex factor."""
        names = [each.name for each in self.unknowns if each.part == part]
        is_free = {"scale", _PHASE} <= set(names) - self.shape.request.bounds.keys()
        return [name for name in names if name in self._linear_names or (name == _PHASE and is_free)]

    def of(
        self, shape: Shape | None = None, order: int | None = None, pinned: Values = NO_VALUES
    ) -> Regression:
        """A like regression."""
        return Regression(shape or self.shape, self.order if order is None else order, self.tick, pinned)

    def ranges(self, values: Values) -> dict[str, Range]:
        """Those of the shape, with the user's bounds in place of its own."""
        span = self.shape.span
        ranges = {
            "modulation": Range(0, span / 4, span / 50, squared=True),
            _PHASE: Range(-2 * math.pi, 2 * math.pi, 1.0),
        } | self.shape.ranges(values)
        for name, (low, high) in self.shape.request.bounds.items():
            if usual := ranges.get(name):
                low = usual.low if low == -math.inf else low
                high = usual.high if high == math.inf else high
                if not low < high:
                    raise InputError(f"the bounds of {name} leave no room: they run from {low:g} to {high:g}")
                is_natural = usual.is_natural and (low, high) == (usual.low, usual.high)
                ranges[name] = replace(usual, low=low, high=high, is_natural=is_natural)
        return ranges

    def limits(self, name: str, part: int) -> tuple[float, float]:
        """Of a linear parameter. The real part of a complex factor has none."""
        is_real = name in self.shape.FACTORS and _PHASE not in self._direct[part]
        usual = self.shape.factor_limits() if is_real else EVERYTHING
        return self.shape.request.bounds.get(name, usual)

    def best(self, starts: Sequence[Sequence[Values]]) -> Solution:
        """The best of the searches from these starts, and from the user's."""
        parts = zip(starts[0], self._given, strict=True)
        if self.shape.request.vary:
            starts = [*starts, [{**start, **given} for start, given in parts]]
        if len(starts) == 1:
            return self.search(starts[0])
        scouts = sorted((self.search(start, _SCOUTING_STEPS) for start in starts), key=lambda each: each.cost)
        best = self.search(scouts[0].values)
        # Sharp lines are found late, so a scout that was behind may yet do better than a misfit.
        for scout in scouts[1:]:
            if not scout.settled and np.std(best.residuals) > _FAR_MISS * best.noise:
                best = min(best, self.search(scout.values), key=lambda each: each.cost)
        return best

    def search(self, start: Sequence[Values], most_steps: int = _MOST_STEPS) -> Solution:
        held = [{**values, **given} for values, given in zip(start, self._given, strict=True)]
        if not self.searched:
            return self.project(held)
        ranges = self.ranges(start[0])
        own = [ranges[unknown.name] for unknown in self.searched]
        powers = np.array([2 if each.squared else 1 for each in own])
        low, high, sizes = np.array([(each.low, each.high, each.size) for each in own]).T ** powers
        first = np.array([start[each.part or 0].get(each.name, 0.0) for each in self.searched]) ** powers
        first = np.clip(first, low, high)

        def at(place: np.ndarray) -> Solution:
            # The search starts at 1, since SciPy sizes its first step by the start's length.
            numbers = np.clip(first + (place - 1) * sizes, low, high) ** (1 / powers)
            pairs = list(zip(self.searched, numbers.tolist(), strict=True))
            return self.project(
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

    def jacobian(self, solution: Solution) -> np.ndarray:
        """The weighted signal's derivative by each of the `unknowns`, or by its square if it is `squared`."""
        ranges = self.ranges(solution.values[0])

        def derivative(unknown: Unknown, part: int) -> np.ndarray:
            name, values = unknown.name, solution.values[part]
            if not unknown.concerns(part):
                return np.zeros(len(solution.curves[part]))
            if name not in ranges:
                return self._all_columns(part, values)[name].real
            power = 2 if ranges[name].squared else 1
            step = _STEP * ranges[name].size ** power
            moved = {**values, name: (values[name] ** power + step) ** (1 / power)}
            return (self.signal(part, moved) - self.signal(part, values)) / step

        columns = [
            np.concatenate([self.weights[part] * derivative(unknown, part) for part in self.parts])
            for unknown in self.unknowns
        ]
        return np.reshape(columns, (-1, len(solution.residuals))).T

    def signal(self, part: int, values: Values) -> np.ndarray:
        return _sum(self._all_columns(part, values), values)

    def _all_columns(self, part: int, values: Values) -> dict[str, np.ndarray]:
        """The signal takes their real parts."""
        key = tuple(item for item in values.items() if item[0] not in self._linear_names | {_PHASE})
        columns = self._columns(part, key) | self._powers[part]
        if _PHASE in self.shape.INSTRUMENT:
            columns["scale"] = columns["scale"] * cmath.exp(-1j * values.get(_PHASE, 0.0))
        return columns

    def _compute_columns(self, part: int, values: tuple[tuple[str, float], ...]) -> dict[str, np.ndarray]:
        self.tick()
        return self.shape.columns(self.shape.recordings[part], dict(values))

    def project(self, values: Sequence[Values]) -> Solution:
        """The solution with the best linear parameters for these others."""
        complete, curves, residuals = [], [], []
        for part, (_, signal) in enumerate(self._points):
            free, given, weight = self._direct[part], self._given[part], self.weights[part]
            own = {**values[part], **{name: given.get(name, 0.0) for name in self._linear_names}}
            own |= dict.fromkeys(free, 0.0)
            columns = self._all_columns(part, own)
            if free:
                matrix = weight * np.column_stack(
                    [columns["scale"].imag if name == _PHASE else columns[name].real for name in free]
                )
                norms, wanted = uncertainty.column_norms(matrix), weight * (signal - _sum(columns, own))
                bounds = np.array([self.limits(name, part) for name in free]).T * norms
                factors = self.factors(free, matrix / norms, wanted, bounds) / norms
                own |= dict(zip(free, factors.tolist(), strict=True))
            if _PHASE in free:
                own["scale"], phase = cmath.polar(complex(own["scale"], own[_PHASE]))
                own[_PHASE] = _wrapped(phase)
            complete.append(own)
            curves.append(self.signal(part, own))
            residuals.append(weight * (signal - curves[-1]))
        return Solution(self, complete, curves, np.concatenate(residuals))

    def factors(
        self, names: Sequence[str], matrix: np.ndarray, wanted: np.ndarray, bounds: np.ndarray
    ) -> np.ndarray:
        """Those of the `matrix`'s columns, of length 1, that come closest to the `wanted` signal."""
        found = np.linalg.lstsq(matrix, wanted)[0]
        is_inside = np.all((bounds[0] <= found) & (found <= bounds[1]))
        return found if is_inside else lsq_linear(matrix, wanted, tuple(bounds), "bvls").x


def _powers(bias: np.ndarray) -> np.ndarray:
    return np.vander(bias, len(BACKGROUND_TERMS), increasing=True).T.copy()


def _sum(columns: dict[str, np.ndarray], factors: Values) -> np.ndarray:
    return sum(
        (factors[name] * column.real for name, column in columns.items() if factors.get(name)),
        np.zeros(len(columns["background"])),
    )


def _wrapped(phase: float) -> float:
    """From −π/2 to 3π/2, so that neither a peak at 0 nor a dip at π lies on the cut."""
    return (phase + math.pi / 2) % (2 * math.pi) - math.pi / 2
