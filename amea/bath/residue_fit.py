"""The bath with free residues. They follow from the poles by linear algebra, so no random start is needed.

A Lindblad bath must keep a₁ and a₂ positive, so its stray occupation has one sign and heats the phonon. Here
the misfit swings about zero, and the hierarchy takes any sum of poles.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from amea.bath.fit import RELATIVE_REACH
from amea.bath.grids import graded_grid
from amea.bath.residues import ResidueBath
from amea.bath.vector_fitting import least_squares, relocated
from amea.model import leads
from amea.model.junction import Junction

_FLOOR = 0.002  # of the occupation; below it the misfit counts as an absolute one
_FINEST_GRID = 1e-5  # the lowest T whose Fermi edge the grid follows
_TAIL_WEIGHT = 10  # holds Σ Im m_k at zero, so that a part falls off as 1/ω²
_BROAD_POLES = np.array([-0.45 - 0.5j, 0.45 - 0.5j, -0.95 - 0.2j, 0.95 - 0.2j])  # in half-bandwidths
# Where a fit starts: from so many sites on, with so many broad and axial poles. It keeps the kinds of
# poles that it starts with, so a large bath, whose solves are dear, is worth two starts.
_STARTS = ((10, [(4, 3), (2, 0)]), (6, [(4, 3)]), (0, [(2, 0)]))


@dataclass(frozen=True, eq=False)
class _Problem:
    """The leads at Γ = 1: `parts` is (t₁, t₂), and `slopes` their derivative by the bias."""

    omega: np.ndarray
    measure: np.ndarray
    occupations: np.ndarray
    parts: np.ndarray
    slopes: np.ndarray

    def weights(self, floor: float) -> np.ndarray:
        return np.sqrt(self.measure / (self.occupations + floor))


def _occupations(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """1 − f and f, for the mean of both leads."""
    return np.sum(
        [
            lead.share * leads.fermi(np.outer([-1, 1], omega - lead.mu), lead.temperature)
            for lead in junction.leads
        ],
        axis=0,
    )


def leads_parts(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """The empty and the filled part of Γ(ω)/Γ, and then their derivatives by the bias."""
    left, right = (
        lead.share * lead.lever * leads.fermi_window(omega - lead.mu, lead.temperature)
        for lead in junction.leads
    )
    filling = left + right
    return leads.band_shape(junction, omega) * np.array([_occupations(junction, omega), [-filling, filling]])


@lru_cache(maxsize=64)
def _grid(band: float, edges: tuple[tuple[float, float], ...], reach: float) -> tuple[np.ndarray, np.ndarray]:
    features = [(mu, 2 * max(temperature, _FINEST_GRID), 1.0) for mu, temperature in edges]
    features += [(side * band, 2.0, 0.3) for side in (-1, 1)]
    return graded_grid(5 * reach, 200, features, uniform=0)


def _grid_of(junction: Junction) -> tuple[np.ndarray, np.ndarray]:
    band, edges = junction.half_bandwidth, tuple((lead.mu, lead.temperature) for lead in junction.leads)
    return _grid(band, edges, max(band, abs(junction.bias), 2 * junction.temperature))


def misfit_grid(junction: Junction) -> np.ndarray:
    """Frequencies that resolve the misfit of any bath for these leads."""
    return _grid_of(junction)[0]


@lru_cache(maxsize=16)
def _problem(junction: Junction) -> _Problem:
    omega, measure = _grid_of(junction)
    reach_squared = RELATIVE_REACH**2 + (0.3 * junction.bias) ** 2 + (2 * junction.temperature) ** 2
    closeness = sum(lead.share / (1 + (omega - lead.mu) ** 2 / reach_squared) for lead in junction.leads)
    return _Problem(omega, measure * closeness, _occupations(junction, omega), *leads_parts(junction, omega))


def _columns(terms: np.ndarray) -> np.ndarray:
    """−Im(c·terms) for c = 1 and for c = i."""
    return -np.concatenate([terms.imag, terms.real], axis=1)


def _price(poles: np.ndarray) -> np.ndarray:
    """What a unit residue costs in the ridge. Large residues that cancel would need more rows."""
    return (np.abs(np.concatenate([poles, poles])) + 0.3) ** -1.5


class _Residues:
    """The best residues for given poles, with the weighted misfit of each part."""

    def __init__(self, problem: _Problem, poles: np.ndarray, weights: np.ndarray, ridge: float) -> None:
        self.poles, self._weights, count = poles, weights, len(poles)
        self._resolvent, points = np.reciprocal(problem.omega[:, None] - poles), len(problem.omega)
        # For each part: the grid's rows, the ridge's, and one for the tail.
        self._matrices = np.zeros((2, points + 2 * count + 1, 2 * count))
        self._matrices[:, :points] = weights[:, :, None] * _columns(self._resolvent)
        self._matrices[:, points:-1] = np.diag(ridge * _price(poles))
        self._matrices[:, -1, count:] = _TAIL_WEIGHT
        targets = np.zeros(self._matrices.shape[:2])
        targets[:, :points] = weights * problem.parts
        solved = np.array([least_squares(*pair, 1e-14) for pair in zip(self._matrices, targets, strict=True)])
        self.residues = solved[:, :count] + 1j * solved[:, count:]
        self.misfits = (self._matrices @ solved[:, :, None])[:, :, 0] - targets
        self.cost = float(np.linalg.norm(self.misfits))

    def jacobian(self) -> np.ndarray:
        """∂misfits by Re z and by log|Im z|, with the residues following (variable projection)."""
        blocks = []
        for matrix, weight, residues in zip(self._matrices, self._weights, self.residues, strict=True):
            moved = np.zeros_like(matrix)
            moved[: len(weight)] = _columns(weight[:, None] * self._resolvent**2 * residues)
            moved[:, len(self.poles) :] *= self.poles.imag
            blocks.append(moved - matrix @ least_squares(matrix, moved, 1e-14))
        return np.vstack(blocks)


def _first_poles(junction: Junction, sites: int, broad: int, axial: int) -> np.ndarray:
    """`broad` poles for the band, a ladder under each Fermi edge, and at least `axial` between the two."""
    band, lowest = junction.half_bandwidth, np.pi * junction.lowest_temperature
    middle, half = (junction.mu_left + junction.mu_right) / 2, abs(junction.bias) / 2
    pairs = max((sites - broad - axial) // 2, 0) if 2 * half >= lowest else 0
    ladder = middle - 1j * np.geomspace(lowest, 2 * lowest + half, pairs)
    heights = np.geomspace(1.5 * (lowest + half), 3 * (lowest + half) + band / 6, sites - broad - 2 * pairs)
    return np.concatenate([band * _BROAD_POLES[:broad], ladder - half, ladder + half, middle - 1j * heights])


def _mirror_symmetric(poles: np.ndarray) -> np.ndarray:
    """Removes the rounding by which poles miss their mirror images."""
    partner = np.abs(poles[:, None] + poles.conj()).argmin(axis=1)
    paired = partner[partner] == np.arange(len(poles))
    return np.where(paired, (poles - poles[partner].conj()) / 2, poles)


@lru_cache(maxsize=512)
def fit_residues(junction: Junction, sites: int, symmetric: bool) -> tuple[ResidueBath, float]:
    """The bath at Γ = 1 and its weighted misfit. `symmetric` says that t₁(ω) = t₂(−ω)."""
    starts = next(starts for fewest, starts in _STARTS if sites >= fewest)
    fits = [_fit_from(junction, _first_poles(junction, sites, *start), symmetric) for start in starts]
    return min(fits, key=lambda fit: fit[1])


def _weights_and_ridge(problem: _Problem, poles: np.ndarray) -> tuple[np.ndarray, float]:
    """A better bath can afford to care about rarer electrons, and must mind its residues less."""
    rough = _Residues(problem, poles, problem.weights(_FLOOR), 1e-5).cost
    return problem.weights(np.clip(rough / 2, 1e-4, 0.01)), np.clip(rough / 5, 1e-5, 0.01)


def with_poles(junction: Junction, poles: np.ndarray) -> tuple[ResidueBath, float]:
    """As `fit_residues`, for poles that are given."""
    problem = _problem(junction)
    bath = ResidueBath(poles, _Residues(problem, poles, *_weights_and_ridge(problem, poles)).residues)
    return bath, _misfit(problem, bath)


def _fit_from(junction: Junction, poles: np.ndarray, symmetric: bool) -> tuple[ResidueBath, float]:
    problem, tidy = _problem(junction), _mirror_symmetric if symmetric else np.asarray
    weights, sites = problem.weights(_FLOOR), len(poles)
    narrowest = min(junction.lowest_temperature, 0.03 * junction.half_bandwidth)
    for _ in range(5):
        poles = tidy(relocated(poles.conj(), problem.omega, problem.parts, weights, narrowest).conj())
    (weights, ridge), damping = _weights_and_ridge(problem, poles), 1e-3
    best = _Residues(problem, poles, weights, ridge)
    for _ in range(15):  # Levenberg-Marquardt
        jacobian, before = best.jacobian(), best.cost
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ best.misfits.ravel()
        for _ in range(6):
            step = -np.linalg.solve(curvature + damping * np.diag(curvature.diagonal() + 1e-30), gradient)
            widths = np.maximum(-best.poles.imag * np.exp(np.clip(step[sites:], -1, 1)), narrowest)
            trial = _Residues(problem, tidy(best.poles.real + step[:sites] - 1j * widths), weights, ridge)
            if trial.cost < before:
                best, damping = trial, damping / 5
                break
            damping *= 8
        if best.cost > 0.99 * before:
            break
    bath = ResidueBath(best.poles, best.residues)
    return bath, _misfit(problem, bath)


def _misfit(problem: _Problem, bath: ResidueBath) -> float:
    return float(np.linalg.norm(problem.weights(_FLOOR) * (bath.parts(problem.omega) - problem.parts)))


def bias_slope(junction: Junction, bath: ResidueBath) -> ResidueBath:
    """The change of a bath at Γ = 1 that follows ∂t/∂φ. Its misfit stays put, so dI/dV is smooth.

    A ridge keeps it near the plainest change, in which each narrow pole moves with its lead. Without that,
    large changes that cancel would magnify the error of the rows.
    """
    problem, count = _problem(junction), len(bath.poles)
    weights, resolvent = problem.weights(_FLOOR), 1 / (problem.omega[:, None] - bath.poles)
    matrix = np.zeros((2, len(problem.omega) + 1, 3, 2 * count))  # by δm, δp and δz
    for part, weight in enumerate(weights[:, :, None]):
        matrix[part, :-1, part] = _columns(weight * resolvent)
        matrix[part, :-1, 2] = _columns(weight * resolvent**2 * bath.residues[part])
        matrix[part, -1, part, count:] = _TAIL_WEIGHT
    targets = np.pad(weights * problem.slopes, ((0, 0), (0, 1))).ravel()

    nearness = np.abs(bath.poles - np.array([[lead.mu] for lead in junction.leads])) ** -2
    speeds = np.array([lead.lever for lead in junction.leads])
    plain = np.zeros((3, 2 * count))
    plain[2, :count] = speeds @ nearness / (nearness.sum(axis=0) + 8 / junction.half_bandwidth**2)
    widths, ridge = -bath.poles.imag, np.clip(8 * _misfit(problem, bath), 0.003, 0.1)
    prices = (
        ridge * np.tile([1 / widths, 1 / widths, np.abs(bath.residues).max(axis=0) / widths**2], 2).ravel()
    )

    system = np.vstack([matrix.reshape(len(targets), -1), np.diag(prices)])
    solved = least_squares(system, np.concatenate([targets, prices * plain.ravel()]), 1e-14)
    changes = np.array([1, 1j]) @ solved.reshape(3, 2, count)
    return ResidueBath(changes[2], changes[:2])
