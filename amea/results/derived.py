"""Quantities that follow from solved points: the inelastic spectrum d²I/dV², and the phonon's heating."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from amea.data.solution import Solution, SolutionGrid
from amea.errors import InputError


class Curvature(NamedTuple):
    """d²I/dV² in 2e²/h per unit of bias, halfway between the solved biases. `error` may be None."""

    bias: np.ndarray
    value: np.ndarray
    error: np.ndarray | None


def curvature(curve: SolutionGrid | Iterable[Solution]) -> Curvature:
    """d²I/dV², as the slope of dI/dV between neighbouring biases.

    `curve` is a sweep over the bias, or any results that differ in their bias alone.

    Returns the biases halfway between the solved ones, the slopes there, and their errors. A slope is NaN
    beside an unconverged point. The errors treat the points as independent, but for the quality `nrg`, which
    has its own. They are None without error bars.

    >>> import amea
    >>> level = amea.Junction(U=0, g=0, gamma=0.5, temperature=0.01)
    >>> curve = amea.sweep(level, amea.Method.preset("adaptive", spectra=False), {"bias": [0, 1]})
    >>> bias, value, error = curvature(curve)
    >>> bias, value.round(1)
    (array([0.5]), array([-0.5]))
    """
    results = sorted(curve.results if isinstance(curve, SolutionGrid) else curve, key=_bias)
    others = {tuple((vars(result.junction) | {"bias": 0}).values()) for result in results}
    biases = np.array([_bias(result) for result in results])
    steps = np.diff(biases)
    if len(others) != 1 or not steps.size or not steps.all():
        raise InputError("d²I/dV² needs two or more results that differ in their bias, and in nothing else")
    values = [result.conductance if result.converged else np.nan for result in results]
    errors = np.array([result.conductance_error for result in results], float)
    error = None if np.isnan(errors).all() else np.hypot(errors[1:], errors[:-1]) / steps
    if all(result.method.mode == "nrg" for result in results):
        own = np.array([result.diagnostics.curvature_error for result in results])
        error = np.maximum(own[1:], own[:-1])
    return Curvature(biases[:-1] + steps / 2, np.diff(values) / steps, error)


def curvature_at_points(sweep: SolutionGrid) -> dict[str, np.ndarray]:
    """d²I/dV² at a sweep's own biases, from the slopes to both sides, and its error if there is one.

    Both are shaped like the sweep. There are none unless it runs over three or more different biases.
    """
    biases = sweep.axes.get("bias", ())
    if not 3 <= len(set(biases)) == len(biases):
        return {}
    axis, grid = list(sweep.axes).index("bias"), np.array(sweep.results, object).reshape(sweep.shape)

    def at_points(row: np.ndarray) -> np.ndarray:
        between, value, error = curvature(row)
        return np.array(
            [np.interp(biases, between, each) for each in (value, value * np.nan if error is None else error)]
        )

    value, error = np.moveaxis(np.apply_along_axis(at_points, axis, grid), axis, 0)
    return {"curvature": value} | ({} if np.isnan(error).all() else {"curvature_error": error})


def _bias(result: Solution) -> float:
    return result.junction.bias


def heating(result: Solution) -> float:
    """The phonons of `result` beyond those of the mean displacement.

    Returns ⟨b†b⟩ − |⟨b⟩|², with ⟨b⟩ = −g⟨n⟩/ω_b. A decoupled phonon has its thermal number 1/(e^(ω_b/T) − 1):

    >>> import amea
    >>> junction = amea.Junction(U=0, g=0, omega_b=1, temperature=1)
    >>> print(f"{heating(amea.solve(junction, warn=False)):.3f}")
    0.582
    """
    junction = result.junction
    return result.phonon_number - (junction.g * result.occupation / junction.omega_b) ** 2
