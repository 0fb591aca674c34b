"""The errors of one solution, to first order: from the noise and the drift, and from the model's variants."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amea.measurement import uncertainty
from amea.measurement.recording import MeasuredMap
from amea.measurement.regression import Solution

_STEP = 1e-5  # of a parameter's size, for the derivatives of what follows from it
_BLIND = 1e5  # the other parameters have made an error so many times larger: only rounding limits it


@dataclass(frozen=True, eq=False)
class Assessment:
    """The `solution`'s reported `values` by name, and what may have moved them."""

    solution: Solution

    @cached_property
    def values(self) -> dict[str, float]:
        return self.solution.reported()

    @cached_property
    def jacobian(self) -> np.ndarray:
        return self.solution.regression.jacobian(self.solution)

    @cached_property
    def _moves(self) -> np.ndarray:
        """Of each reported value with each weighted point."""
        regression, shared = self.solution.regression, self.solution.values[0]
        ranges, moves = regression.ranges(shared), uncertainty.sensitivity(self.jacobian)
        derived = regression.shape.derived(shared)
        slopes = np.zeros((len(derived), len(moves)))
        for column, unknown in enumerate(regression.unknowns):
            if unknown.part is None:
                step = _STEP * ranges[unknown.name].size
                moved = regression.shape.derived({**shared, unknown.name: shared[unknown.name] + step})
                slopes[:, column] = [(moved[name] - value) / step for name, value in derived.items()]
        return np.vstack([moves, slopes @ moves])

    @property
    def correlations(self) -> np.ndarray:
        """Of the varied parameters."""
        return uncertainty.correlations(self._moves[: self.jacobian.shape[1]])

    @cached_property
    def statistical_errors(self) -> dict[str, float]:
        """Infinite for a parameter that the curve does not depend on, or that others make up for exactly."""
        solution, count = self.solution, self.jacobian.shape[1]
        errors = uncertainty.statistical_errors(self._moves, solution.residuals, count)
        if isinstance(data := solution.shape.recordings[0].data, MeasuredMap):
            grid = np.zeros(data.signal.shape)  # The residuals of neighbouring gates may follow each other.
            grid[np.isfinite(data.signal)] = solution.residuals
            errors *= math.sqrt(uncertainty.correlation_length(grid.T.ravel()))
        white = np.linalg.norm(self._moves, axis=1) * np.std(solution.residuals)
        drifts = [
            uncertainty.drift_errors(self._moves, self.jacobian, solution.residuals, x) for x in self._walks()
        ]
        errors = np.maximum(errors, np.linalg.norm([white, *drifts], axis=0))
        inflation = np.linalg.norm(self._moves[:count], axis=1) * uncertainty.column_norms(self.jacobian)
        errors[:count][inflation > _BLIND] = math.inf
        return self._by_name(errors)

    def _walks(self) -> Iterator[np.ndarray]:
        """A spectrum's background wanders along its sweep, and a map's `DRIFTING` from cut to cut."""
        solution, first = self.solution, 0
        for recording in solution.shape.recordings:
            places = np.nonzero(np.isfinite(recording.data.signal))[0]
            effects = [np.ones(len(places))]
            if isinstance(recording.data, MeasuredMap):
                names = [unknown.name for unknown in solution.regression.unknowns]
                effects = list(self.jacobian.T[np.isin(names, solution.shape.DRIFTING)])
            after = len(solution.residuals) - first - len(places)
            yield from (
                np.pad(uncertainty.walk(effect, places), ((first, after), (0, 0))) for effect in effects
            )
            first += len(places)

    def chi_square(self, name: str, other: Assessment) -> float:
        """Of `other`, in the measure that gives `name` its statistical error here.

        Each variant of the model may be mixed in, at the cost of its squared weight.
        """
        plain = np.linalg.norm(self._moves[list(self.values).index(name)])
        error = self.statistical_errors[name]
        unit = error / plain if math.isfinite(error) else math.sqrt(self.solution.variance)
        changes = uncertainty.beyond(other.jacobian, other.variations) / unit
        residuals = other.solution.residuals / unit
        overlaps = residuals @ changes
        mixed = np.linalg.solve(changes.T @ changes + np.eye(len(overlaps)), overlaps)
        return float(residuals @ residuals - overlaps @ mixed)

    @cached_property
    def variations(self) -> np.ndarray:
        """How each of the model's variants changes the weighted signal, as columns."""
        solution, regression = self.solution, self.solution.regression
        changes = []
        for variant in map(regression.of, solution.shape.variants()):
            signals = [variant.signal(part, values) for part, values in enumerate(solution.values)]
            triples = zip(regression.weights, signals, solution.curves, strict=True)
            changes.append(np.concatenate([weight * (new - old) for weight, new, old in triples]))
        return np.reshape(changes, (-1, len(solution.residuals))).T

    @cached_property
    def model_errors(self) -> dict[str, float]:
        shifts = self.shifts(self.variations)
        return {name: math.hypot(shift, self.further_errors.get(name, 0)) for name, shift in shifts.items()}

    @cached_property
    def further_errors(self) -> dict[str, float]:
        return self.solution.shape.further_errors({**self.solution.values[0], **self.values})

    @property
    def errors(self) -> dict[str, float]:
        return {name: math.hypot(x, self.model_errors[name]) for name, x in self.statistical_errors.items()}

    def shifts(self, changes: np.ndarray) -> dict[str, float]:
        """How far independent `changes` of the weighted signal, as columns, move each value."""
        return self._by_name(np.linalg.norm(self._moves @ changes, axis=1))

    def leftover(self, changes: np.ndarray) -> np.ndarray:
        """At each point, the size of what no parameter can take up of those."""
        return np.linalg.norm(uncertainty.beyond(self.jacobian, changes), axis=1)

    def _by_name(self, errors: np.ndarray) -> dict[str, float]:
        regression, values = self.solution.regression, self.values
        ranges = regression.ranges(self.solution.values[0])
        found = dict(zip(values, errors.tolist(), strict=True))
        for each in regression.searched:
            if ranges[each.name].squared:  # so far this is the error of its square
                found[each.label] = (
                    math.sqrt(values[each.label] ** 2 + found[each.label]) - values[each.label]
                )
        return found
