"""The polaron solver's solves for an impurity's own bath."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from amea.bath import residue_fit
from amea.bath.grids import graded_grid
from amea.bath.residues import ResidueBath
from amea.model.scales import coldest_residue_fit
from amea.solvers.backend.model import Accuracy
from amea.solvers.impurity.problem import Problem
from amea.solvers.impurity.solution import KeptBath
from amea.solvers.polaron import budget, lines
from amea.solvers.polaron.budget import ROUGH_GOAL, Size
from amea.solvers.polaron.evaluation import STEADY_SHARE
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.modes import Modes
from amea.solvers.polaron.rates import Thermostat, added_rates
from amea.solvers.polaron.spectrum import SpectralSolve, solve_spectrum

_OWN_POINTS, _USERS_POINTS = 250, 400  # of the fit's grid
_REACH = 2.0  # from the Fermi edges, within which the misfit counts in full
_DRIFT, _NEGLIGIBLE = (
    0.25,
    0.002,
)  # while the misfit moves by less than this share plus that, poles and rows stay
_LANCZOS = 1e-3  # so that a loop's steps differ by less than 10⁻³
_STRAY = 0.03  # added to the occupations in the fit's weight, since a band's edges matter as much as strays
_GAP = 0.02  # of the largest Γ(ω)


def _thinned(omega: np.ndarray) -> np.ndarray:
    return omega[np.unique(np.linspace(0, len(omega) - 1, _USERS_POINTS).round().astype(int))]


class Solves:
    """`solves[size]` is done once. `baths` starts with those of a loop's last step."""

    def __init__(self, problem: Problem, baths: dict[int, KeptBath]) -> None:
        self.problem, self.baths, self.spent = problem, dict(baths), 0.0
        self.thermostat = Thermostat.of(problem.molecule) if problem.is_thermal else None
        self._fits: dict[int, tuple[ResidueBath, float]] = {}
        self._done: dict[Size, SpectralSolve] = {}

    @cached_property
    def _target(self) -> residue_fit.FitProblem:
        """At Γ = 1. The grid has the user's points, and more at the Fermi edges and in the tails."""
        problem, (low, high) = self.problem, self.problem.edges
        width = 2 * max(problem.molecule.temperature, coldest_residue_fit(budget.MOST_SITES))
        reach = 5 * max(np.abs(problem.omega).max(), abs(problem.molecule.U))
        own, _ = graded_grid(reach, _OWN_POINTS, [(low, width, 1.0), (high, width, 1.0), (0, _REACH, 2.0)], 0)
        omega = np.union1d(own, _thinned(problem.omega))
        if problem.has_symmetric_bath:
            omega = np.union1d(omega[omega >= 0], -omega[omega >= 0])
        parts = problem.parts(omega) / problem.molecule.gamma
        closeness = 1 / (1 + ((omega - omega.clip(low, high)) / _REACH) ** 2)
        occupations = (parts + 1e-9) / (parts.sum(axis=0) + 2e-9) + _STRAY
        return residue_fit.FitProblem(omega, np.gradient(omega) * closeness, occupations, parts, 0 * parts)

    def _placed(self, sites: int) -> tuple[ResidueBath, float]:
        problem, target, (low, high) = self.problem, self._target, self.problem.edges
        weights = np.cumsum(target.parts.sum(axis=0) * np.gradient(target.omega))
        band = np.abs(np.interp([0.03, 0.97], weights / weights[-1], target.omega)).max()
        temperature = max(problem.molecule.temperature, coldest_residue_fit(sites))
        starts = [
            residue_fit.first_poles(band, temperature, (low, high), sites, *start)
            for start in ((4, 0), (4, 3), (2, 0))
            if sites >= sum(start)
        ]
        starts += [self.baths[sites].poles] if sites in self.baths else []
        return residue_fit.best_fit(target, starts, min(temperature, 0.03 * band), problem.has_symmetric_bath)

    def still_serves(self, sites: int) -> bool:
        """Whether the poles of the last step fit this Δ about as well as they did theirs."""
        if not (kept := self.baths.get(sites)):
            return False
        _, misfit = residue_fit.with_given_poles(self._target, kept.poles)
        return abs(misfit - kept.misfit) < _DRIFT * kept.misfit + _NEGLIGIBLE

    def fit(self, sites: int) -> tuple[ResidueBath, float]:
        """The bath, and its weighted misfit."""
        if sites not in self._fits:
            if self.still_serves(sites):
                found = residue_fit.with_given_poles(self._target, self.baths[sites].poles)
            else:
                found = self._placed(sites)
                self.baths[sites] = KeptBath(found[0].poles, found[1], Modes.of(found[0]).costs(1))
            self._fits[sites] = found[0].scaled(self.problem.molecule.gamma), found[1]
        return self._fits[sites]

    def misfit(self, sites: int) -> np.ndarray:
        """Δ − Δ_bath, on the problem's grid."""
        return self.problem.hybridization - self.fit(sites)[0].hybridization(self.problem.omega)

    def real_misfit(self, sites: int) -> tuple[float, float]:
        """Re(Δ − Δ_bath) near the Fermi edges: its mean, which moves the level, and the rms of the rest."""
        omega, (low, high) = self.problem.omega, self.problem.edges
        misfit = self.misfit(sites).real
        weights = np.gradient(omega) / (1 + ((omega - omega.clip(low, high)) / _REACH) ** 2) ** 2
        mean = float(np.average(misfit, weights=weights))
        return mean, float(np.sqrt(np.average((misfit - mean) ** 2, weights=weights)))

    @cached_property
    def _watched(self) -> np.ndarray:
        """Where Bi-Lanczos must settle. In a Mott gap G passes through zero, and never would."""
        omega, molecule = _thinned(self.problem.omega), self.problem.molecule
        has_states = self.problem.parts(omega).sum(axis=0) > _GAP * self.problem.given_parts.max()
        return omega[has_states | (np.abs(omega - molecule.detuning) > abs(molecule.effective_U) / 4)]

    def cost(self, sizes: list[Size]) -> float:
        return sum(budget.spectrum_seconds(self.problem.molecule, s) for s in set(sizes) - self._done.keys())

    def _solve(self, size: Size) -> SpectralSolve:
        problem, (bath, _) = self.problem, self.fit(size.sites)
        shift, _ = self.real_misfit(size.sites)
        molecule = problem.molecule.replace(detuning=problem.molecule.detuning + shift)
        hierarchy = Hierarchy(bath, molecule.gamma, size.rows, alike=True, costs=self.baths[size.sites].costs)
        misfit = lines.Misfit.on(self._target.omega, lambda omega: problem.parts(omega) - bath.parts(omega))
        rates = added_rates(molecule, size.cutoff, misfit, self.thermostat, size.pushed).rates
        accuracy = Accuracy(STEADY_SHARE * ROUGH_GOAL, _LANCZOS, keldysh=10 * _LANCZOS, window=np.inf)
        grid = np.concatenate([problem.omega, -problem.omega])
        return solve_spectrum(molecule, hierarchy, size, rates, self._watched, grid, accuracy, lambda _: None)

    def __getitem__(self, size: Size) -> SpectralSolve:
        """Its functions are on the problem's grid, and then on the mirror image of that."""
        if size not in self._done:
            self.spent += self.cost([size])
            self._done[size] = self._solve(size)
        return self._done[size]
