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
from amea.model import bands, leads
from amea.model.junction import Junction, Lead

_FLOOR = 0.002  # of the occupation; below it the misfit counts as an absolute one
_FINEST_GRID = 1e-5  # the lowest T whose Fermi edge the grid follows
_SHAPE_STEP = 1e-4  # for the slope of a band
_POINTS, _POINTS_PER_FEATURE = 200, 30
_TAIL_WEIGHT = 10  # holds Σ Im m_k at zero, so that a part falls off as 1/ω²
_BROAD_POLES = np.array([-0.45 - 0.5j, 0.45 - 0.5j, -0.95 - 0.2j, 0.95 - 0.2j])  # in half-bandwidths
# Where a fit starts: from so many sites on, with so many broad and axial poles. It keeps the kinds of
# poles that it starts with, so a large bath, whose solves are dear, is worth two starts.
_STARTS = ((10, [(4, 3), (2, 0)]), (6, [(4, 3)]), (0, [(2, 0)]))


@dataclass(frozen=True, eq=False)
class FitProblem:
    """The leads at Γ = 1: `parts` is (t₁, t₂), and `slopes` their derivative by the bias."""

    omega: np.ndarray
    measure: np.ndarray
    occupations: np.ndarray
    parts: np.ndarray
    slopes: np.ndarray

    def weights(self, floor: float) -> np.ndarray:
        return np.sqrt(self.measure / (self.occupations + floor))


def _sides(omega: np.ndarray, lead: Lead) -> np.ndarray:
    """1 − f and f."""
    return leads.fermi(np.outer([-1, 1], omega - lead.mu), lead.temperature)


def _occupations(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """The same for the mean of both leads."""
    weighted = zip(leads.shares(junction, omega), junction.leads, strict=True)
    return np.sum([share * _sides(omega, lead) for share, lead in weighted], axis=0)


def leads_parts(junction: Junction, omega: np.ndarray, side: int | None = None) -> np.ndarray:
    """The empty and the filled part of Γ(ω)/Γ, and then their derivatives by the bias.

    They are those of both leads, which must then be proportional, or of the one on this `side`.
    """
    fillings = [lead.lever * leads.fermi_window(omega - lead.mu, lead.temperature) for lead in junction.leads]
    if side is None:
        left, right = (lead.share * filling for lead, filling in zip(junction.leads, fillings, strict=True))
        filling = left + right
        return leads.band_shape(junction, omega) * np.array(
            [_occupations(junction, omega), [-filling, filling]]
        )
    lead = junction.leads[side]
    below, shape, above = leads.lead_shapes(junction, omega + _SHAPE_STEP * np.array([[-1], [0], [1]]))[side]
    parts = shape * np.array([_sides(omega, lead), [-fillings[side], fillings[side]]])
    if junction.bands_follow_bias:
        parts[1] -= lead.lever * (above - below) / (2 * _SHAPE_STEP) * _sides(omega, lead)
    return parts


@lru_cache(maxsize=64)
def _grid(
    features: tuple[tuple[float, float, float], ...], reach: float, points: int
) -> tuple[np.ndarray, np.ndarray]:
    return graded_grid(5 * reach, points, features, uniform=0)


def _grid_of(junction: Junction) -> tuple[np.ndarray, np.ndarray]:
    features = [(lead.mu, 2 * max(lead.temperature, _FINEST_GRID), 1.0) for lead in junction.leads]
    features += [(side * junction.half_bandwidth, 2.0, 0.3) for side in (-1, 1)]
    further = leads.band_features(junction, 0.3)
    reach = max(leads.band_reach(junction), abs(junction.bias), 2 * junction.temperature)
    return _grid((*features, *further), reach, _POINTS + _POINTS_PER_FEATURE * len(further))


def misfit_grid(junction: Junction) -> np.ndarray:
    """Frequencies that resolve the misfit of any bath for these leads."""
    return _grid_of(junction)[0]


@lru_cache(maxsize=16)
def _problem(junction: Junction, side: int | None = None) -> FitProblem:
    omega, measure = _grid_of(junction)
    reach_squared = RELATIVE_REACH**2 + (0.3 * junction.bias) ** 2 + (2 * junction.temperature) ** 2
    closeness = sum(lead.share / (1 + (omega - lead.mu) ** 2 / reach_squared) for lead in junction.leads)
    return FitProblem(
        omega, measure * closeness, _occupations(junction, omega), *leads_parts(junction, omega, side)
    )


def _columns(terms: np.ndarray) -> np.ndarray:
    """−Im(c·terms) for c = 1 and for c = i."""
    return -np.concatenate([terms.imag, terms.real], axis=1)


def _price(poles: np.ndarray) -> np.ndarray:
    """What a unit residue costs in the ridge. Large residues that cancel would need more rows."""
    return (np.abs(np.concatenate([poles, poles])) + 0.3) ** -1.5


class _Residues:
    """The best residues for given poles, with the weighted misfit of each part."""

    def __init__(self, problem: FitProblem, poles: np.ndarray, weights: np.ndarray, ridge: float) -> None:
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
    edges = junction.mu_left, junction.mu_right
    return first_poles(junction.half_bandwidth, junction.lowest_temperature, edges, sites, broad, axial)


def first_poles(
    band: float, temperature: float, edges: tuple[float, float], sites: int, broad: int, axial: int
) -> np.ndarray:
    """`broad` poles for the band, a ladder under each Fermi edge, and at least `axial` between the two."""
    lowest, middle, half = np.pi * temperature, sum(edges) / 2, abs(edges[1] - edges[0]) / 2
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
    first = [_first_poles(junction, sites, *start) for start in starts]
    if leads.has_structure(junction):
        own = _band_poles(leads.band_of(junction), sites // 3)
        first.append(np.concatenate([own, _first_poles(junction, sites - len(own), 0, 0)]))
    return best_fit(_problem(junction), first, _narrowest(junction), symmetric)


def _narrowest(junction: Junction) -> float:
    widths = [width for _, width, _ in leads.band_features(junction, 0)]
    return min([junction.lowest_temperature, 0.03 * junction.half_bandwidth, *widths])


def _band_poles(band: bands.Band, most: int) -> np.ndarray:
    """Where a fit of this band alone would start."""
    if isinstance(band, bands.Lorentzian):
        return np.array([band.centre - 1j * band.width])
    if not band.features:
        return band.reach * _BROAD_POLES[: 4 if most >= 4 else 2]
    centres, widths = np.array(band.features).T
    places = (np.arange(most) + 0.5) * len(centres) / most - 0.5
    known = np.arange(len(centres))
    return np.interp(places, known, centres) - 1j * np.interp(places, known, widths) * (
        len(centres) / most + places / 50
    )


@lru_cache(maxsize=512)
def fit_lead(junction: Junction, side: int, sites: int) -> tuple[ResidueBath, float]:
    """As `fit_residues`, for the lead on one side, with its own coupling at 1."""
    lead, lowest = junction.leads[side], np.pi * junction.leads[side].temperature
    own = _band_poles(leads.band_of(junction, side), sites // 2) + lead.mu * junction.bands_follow_bias
    ladder = lead.mu - 1j * np.geomspace(lowest, 3 * lowest + junction.half_bandwidth / 6, sites - len(own))
    return best_fit(_problem(junction, side), [np.concatenate([own, ladder])], _narrowest(junction), False)


def best_fit(
    problem: FitProblem, starts: list[np.ndarray], narrowest: float, symmetric: bool
) -> tuple[ResidueBath, float]:
    """From each of these sets of poles. No pole comes nearer to the axis than `narrowest`."""
    return min((_fit_from(problem, poles, narrowest, symmetric) for poles in starts), key=lambda fit: fit[1])


def _weights_and_ridge(problem: FitProblem, poles: np.ndarray) -> tuple[np.ndarray, float]:
    """A better bath can afford to care about rarer electrons, and must mind its residues less."""
    rough = _Residues(problem, poles, problem.weights(_FLOOR), 1e-5).cost
    return problem.weights(np.clip(rough / 2, 1e-4, 0.01)), np.clip(rough / 5, 1e-5, 0.01)


def with_poles(junction: Junction, poles: np.ndarray) -> tuple[ResidueBath, float]:
    """As `fit_residues`, for poles that are given."""
    return with_given_poles(_problem(junction), poles)


def with_given_poles(problem: FitProblem, poles: np.ndarray) -> tuple[ResidueBath, float]:
    bath = ResidueBath(poles, _Residues(problem, poles, *_weights_and_ridge(problem, poles)).residues)
    return bath, _misfit(problem, bath)


def _fit_from(
    problem: FitProblem, poles: np.ndarray, narrowest: float, symmetric: bool
) -> tuple[ResidueBath, float]:
    tidy, weights, sites = _mirror_symmetric if symmetric else np.asarray, problem.weights(_FLOOR), len(poles)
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


def _misfit(problem: FitProblem, bath: ResidueBath) -> float:
    return float(np.linalg.norm(problem.weights(_FLOOR) * (bath.parts(problem.omega) - problem.parts)))


def bias_slope(junction: Junction, bath: ResidueBath, side: int | None = None) -> ResidueBath:
    """The change of a bath at Γ = 1 that follows ∂t/∂φ. Its misfit stays put, so dI/dV is smooth.

    A ridge keeps it near the plainest change, in which each narrow pole moves with its lead. Without that,
    large changes that cancel would magnify the error of the rows.
    """
    problem, count = _problem(junction, side), len(bath.poles)
    weights, resolvent = problem.weights(_FLOOR), 1 / (problem.omega[:, None] - bath.poles)
    matrix = np.zeros((2, len(problem.omega) + 1, 3, 2 * count))  # by δm, δp and δz
    for part, weight in enumerate(weights[:, :, None]):
        matrix[part, :-1, part] = _columns(weight * resolvent)
        matrix[part, :-1, 2] = _columns(weight * resolvent**2 * bath.residues[part])
        matrix[part, -1, part, count:] = _TAIL_WEIGHT
    targets = np.pad(weights * problem.slopes, ((0, 0), (0, 1))).ravel()

    fitted = junction.leads if side is None else [junction.leads[side]]
    nearness = np.abs(bath.poles - np.array([[lead.mu] for lead in fitted])) ** -2
    speeds = np.array([lead.lever for lead in fitted])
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
