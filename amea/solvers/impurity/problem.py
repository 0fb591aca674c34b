"""The user's hybridization and molecule: checked, and in a unit in which Γ and U/6 are at most about 1."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.model import leads
from amea.model.junction import Junction
from amea.solvers.impurity.solution import ImpuritySolution

_FEWEST_POINTS = 8
_ROUNDING = 1e-6  # of the largest |Im Δ^R|: so much on the wrong side counts as 0
_OPEN_END = 0.01  # likewise; with more at an end of the grid, the band goes on there
_FAR_FROM_EDGE = 0.1  # such an end must be as full or as empty as this
_SYMMETRIC = 1e-3  # likewise; a smaller difference between particles and holes counts as none
_WIDE = 1000  # a half bandwidth that strands no level


@dataclass(frozen=True, eq=False)
class Problem:
    """All energies count in `unit` of the user's. `given_parts` are the empty and filled part of −Im Δ^R.

    `molecule` holds the impurity, a typical Γ, and the temperature or the width of the sharpest Fermi edge.
    """

    unit: float
    omega: np.ndarray
    hybridization: np.ndarray
    given_parts: np.ndarray
    molecule: Junction
    is_thermal: bool

    def parts(self, omega: np.ndarray) -> np.ndarray:
        """At any ω. Beyond the grid they fall off as 1/ω²."""
        parts = np.array([np.interp(omega, self.omega, part) for part in self.given_parts])
        if self.is_thermal:
            parts = parts.sum(axis=0) * leads.fermi(np.outer([-1, 1], omega), self.molecule.temperature)
        outside = np.abs(omega - omega.clip(*self.omega[[0, -1]]))
        return parts / (1 + 2 * outside / np.ptp(self.omega)) ** 2

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest chemical potential, roughly."""
        if self.is_thermal:
            return 0.0, 0.0
        omega, steps = _occupation_steps(self.omega, self.given_parts)
        low, high = np.interp([0.1, 0.9], np.cumsum(steps) / steps.sum(), (omega[1:] + omega[:-1]) / 2)
        return float(low), float(high)

    @cached_property
    def has_symmetric_bath(self) -> bool:
        (empty, _), (_, filled) = self.parts(self.omega), self.parts(-self.omega)
        return bool(np.abs(empty - filled).max() < _SYMMETRIC * self.given_parts.max())


def _occupation_steps(omega: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies with states, and how much f changes from each to the next."""
    inside = parts.sum(axis=0) > _OPEN_END * parts.max()
    return omega[inside], np.abs(np.diff(parts[1, inside] / parts[:, inside].sum(axis=0))) + 1e-300


def _array(name: str, value: Any, kind: type, length: int | None = None) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in ("iufc" if kind is complex else "iuf") or array.ndim != 1:
        raise InputError(f"{name} must be a list of {'complex' if kind is complex else 'real'} numbers")
    if not np.isfinite(array).all():
        raise InputError(f"{name} is not finite at index {np.isfinite(array).argmin()}")
    if length not in (None, len(array)):
        raise InputError(f"{name} has {len(array)} values, and omega has {length}")
    return array.astype(kind)


def _number(name: str, value: Any, lowest: float = -np.inf) -> float:
    if not isinstance(value, numbers.Real) or not np.isfinite(float(value)) or float(value) < lowest:
        raise InputError(
            f"{name} must be a number{f' of {lowest:g} or more' * (lowest > -np.inf)}, got {value!r:.40}"
        )
    return float(value)


def _parts(omega: np.ndarray, width: np.ndarray, temperature: Any, keldysh: Any) -> np.ndarray:
    """Of the `width` −Im Δ^R."""
    if width.min() < -_ROUNDING * np.abs(width).max():
        raise InputError(f"the hybridization is acausal: Im Δ^R is positive at ω = {omega[width.argmin()]:g}")
    if not width.any():
        raise InputError("the hybridization has no imaginary part, so the impurity has no bath to relax into")
    if (temperature is None) == (keldysh is None):
        raise InputError("give either the temperature or im_keldysh_hybridization")
    if keldysh is None:
        reduced = omega / max(_number("temperature", temperature, 0), 1e-12 * np.ptp(omega))
        parts = width * leads.fermi(np.outer([-1, 1], reduced), 1)
    else:
        parts = (
            width / 2 + np.outer([-1, 1], _array("im_keldysh_hybridization", keldysh, float, len(omega))) / 4
        )
    if parts.min() < -_ROUNDING * width.max():
        raise InputError(
            f"the bath's occupation lies outside 0 to 1 at ω = {omega[parts.min(axis=0).argmin()]:g}; "
            "Im Δ^K must be 2 Im Δ^R (1 − 2f)"
        )
    strays = (
        parts[part, end] > _FAR_FROM_EDGE * width[end] > _FAR_FROM_EDGE * _OPEN_END * width.max()
        for part, end in ((0, 0), (1, -1))
    )
    if any(strays) or (keldysh is None and not omega[0] < 0 < omega[-1]):
        raise InputError(
            f"the grid from {omega[0]:g} to {omega[-1]:g} misses the Fermi edge; it must begin where "
            "the bath is filled and end where it is empty"
        )
    return parts.clip(0)


def _molecule(values: Mapping[str, Any], unit: float, gamma: float, temperature: float) -> Junction:
    g = abs(_number("g", values["g"])) / unit
    if g and values["omega_b"] is None:
        raise InputError("a coupling g needs the phonon's frequency omega_b")
    omega_b = 1.0 if values["omega_b"] is None or not g else _number("omega_b", values["omega_b"], 0) / unit
    try:
        plain = Junction(
            U=values["U"] / unit,
            g=g,
            omega_b=omega_b,
            gamma=gamma,
            temperature=temperature,
            half_bandwidth=_WIDE,
        )
        return plain.replace(detuning=round(_number("level", values["level"]) / unit - plain.level, 12))
    except InputError as error:
        raise InputError(f"in the solver's unit of {unit:.3g}, {error}") from None


def read_problem(
    omega: Any, hybridization: Any, molecule: Mapping[str, Any], temperature: Any, keldysh: Any, start: Any
) -> Problem:
    omega = _array("omega", omega, float)
    if len(omega) < _FEWEST_POINTS or np.diff(omega).min() <= 0:
        raise InputError(f"omega must rise, and have {_FEWEST_POINTS} points or more")
    if not isinstance(start, ImpuritySolution | None):
        raise InputError(f"start must be an earlier result of solve_impurity, got a {type(start).__name__}")
    hybridization = _array("hybridization", hybridization, complex, len(omega))
    parts = _parts(omega, -hybridization.imag, temperature, keldysh)
    width = parts.sum(axis=0)
    gamma = float(np.trapezoid(width**2, omega) / np.trapezoid(width, omega))
    unit = max(gamma, abs(_number("U", molecule["U"])) / 6)
    if start and 0.5 < start.space.unit / unit < 2:
        unit = start.space.unit
    if temperature is None:  # of two equal Fermi edges with this steepest slope
        places, steps = _occupation_steps(omega, parts)
        temperature = min(1 / (8 * np.max(steps / np.diff(places), initial=1e-300)), np.ptp(omega))
    junction = _molecule(molecule, unit, gamma / unit, temperature / unit)
    return Problem(unit, omega / unit, hybridization / unit, parts / unit, junction, keldysh is None)
