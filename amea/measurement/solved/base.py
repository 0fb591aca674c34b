"""What the search needs of a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amea.bath.grids import graded_grid
from amea.measurement.solved.plan import Plan
from amea.measurement.solved.solves import Request
from amea.model.junction import Junction
from amea.results import Result

Solve = Callable[[Sequence[Request]], list[Any]]


class Unsolved(Exception):
    """A solve failed or did not converge, so there is no curve for its junction."""


@dataclass(frozen=True, eq=False)
class Accurate:
    """A curve at the plan's tolerance. It is off by Σ x_k·`errors[k]`, with independent x_k of about ±1."""

    curve: np.ndarray
    errors: Sequence[np.ndarray]
    doubts: Sequence[str]


class Model(ABC):
    """Curves in 2e²/h on the `grid` of φ."""

    smoothing = 0.0
    """The solver broadens what lies at ω by this share of ω, as a Gaussian's σ."""

    def __init__(self, plan: Plan, grid: np.ndarray, solve: Solve) -> None:
        self.plan, self.grid, self._solve = plan, grid, solve

    @abstractmethod
    def prepare(self, junction: Junction, window: tuple[float, float], rough: bool = False) -> None:
        """Choose the solver's space for junctions near this one, and biases within the window.

        A `rough` one need only lead the search near the best fit.
        """

    @abstractmethod
    def accurate(self, junction: Junction) -> Accurate: ...

    @abstractmethod
    def _requests(self, junction: Junction) -> Sequence[Request]: ...

    @abstractmethod
    def _curve(self, junction: Junction, answers: list[Any]) -> np.ndarray: ...

    def kondo_temperature(self, junction: Junction) -> float:
        """Of a model that reports it, and otherwise 0."""
        return 0.0

    def quick(self, junctions: Sequence[Junction]) -> list[np.ndarray | Unsolved]:
        """Curves in the prepared space, where they vary smoothly. All are solved side by side."""
        groups = [self._requests(junction) for junction in junctions]
        answers = iter(self._solve([request for group in groups for request in group]))
        curves: list[np.ndarray | Unsolved] = []
        for junction, group in zip(junctions, groups, strict=True):
            try:
                curves.append(self._curve(junction, _checked([next(answers) for _ in group])))
            except Unsolved as failure:
                curves.append(failure)
        return curves

    def _solved(self, requests: Sequence[Request]) -> list[Any]:
        return _checked(self._solve(requests))


def _checked(answers: list[Any]) -> list[Any]:
    for answer in answers:
        if isinstance(answer, Exception):
            raise Unsolved(str(answer))
        if isinstance(answer, Result) and not answer.converged:
            cause = f" ({answer.warnings[0]})" if answer.warnings else ""
            raise Unsolved(f"the solve at φ = {answer.junction.bias:g} did not converge{cause}")
    return answers


def bias_grid(low: float, high: float, temperature: float) -> np.ndarray:
    """Biases from `low` to `high` that resolve the whole range, and a peak at zero down to its width T."""
    reach = max(abs(low), abs(high))
    graded, _ = graded_grid(reach, 500, [(0.0, max(temperature, 1e-6 * reach), 1.0)], uniform=0)
    even = np.linspace(low, high, 1201)
    close = graded[(np.gradient(graded) < even[1] - even[0]) & (low < graded) & (graded < high)]
    if not len(close):
        return even
    gap = (even[1] - even[0]) / 2
    return np.concatenate([even[even < close[0] - gap], close, even[even > close[-1] + gap]])
