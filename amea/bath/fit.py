"""The search for the best bath: seeded starts, thinned out in rounds, and a final polish."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amea.bath.optimiser import minimise
from amea.bath.poles import PoleBath
from amea.bath.residues import ResidueBath

RIDGE = {"paper": 1e-8, "relative": 1e-6}
RELATIVE_FLOOR = 0.005
RELATIVE_REACH = 0.7


@dataclass(frozen=True, eq=False)
class Target:
    """t₁ (`empty`) and t₂ (`filled`) for a band of height 1, on a grid `omega` with quadrature `measure`.

    `edges` holds each lead's chemical potential and share of the coupling, and `edge_width` is their T.
    A `symmetric` target has t₁(ω) = t₂(−ω) on a symmetric grid, and gets an exactly symmetric bath.
    """

    omega: np.ndarray
    measure: np.ndarray
    empty: np.ndarray
    filled: np.ndarray
    edges: tuple[tuple[float, float], ...]
    edge_width: float
    half_bandwidth: float
    symmetric: bool

    @property
    def parts(self) -> np.ndarray:
        return np.array([self.empty, self.filled])

    def closeness(self) -> np.ndarray:
        """W(ω), which is 1 at a chemical potential and falls off as 1/ω²."""
        bias = self.edges[-1][0] - self.edges[0][0]
        reach_squared = RELATIVE_REACH**2 + (0.3 * bias) ** 2
        return np.sum([share / (1 + (self.omega - mu) ** 2 / reach_squared) for mu, share in self.edges], 0)

    def weights(self, cost: str) -> np.ndarray:
        """M(ω) of the cost Σ|M(a − t)|²."""
        if cost == "paper":  # Im Δ^R = −(a₁ + a₂) and Im Δ^K = 2(a₂ − a₁)
            return np.array([[1.0, 1.0], [-2.0, 2.0]])[:, :, None] * np.sqrt(self.measure)
        variance = self.parts + RELATIVE_FLOOR
        return np.eye(2)[:, :, None] * np.sqrt(self.measure * self.closeness() / variance)

    def cost(self, bath: PoleBath | ResidueBath, cost: str) -> float:
        misfit = np.array(bath.parts(self.omega)) - self.parts
        return float(np.sum(np.einsum("ijw,jw->iw", self.weights(cost), misfit) ** 2))


def _symmetric_freedom(partner: np.ndarray) -> np.ndarray:
    """The directions that keep z_k' = −z_k* and β_k' = α_k*, where k' is `partner[k]`."""
    sites = len(partner)
    one, swap, zero = np.eye(sites), np.eye(sites)[partner], np.zeros((sites, sites))
    index = np.arange(sites)
    position, width = (one - swap)[index < partner], np.sign(one + swap)[index <= partner]
    return np.vstack(
        [
            np.pad(position, ((0, 0), (0, 5 * sites))),
            np.pad(width, ((0, 0), (sites, 4 * sites))),
            np.block([[zero, zero, one, zero, swap, zero], [zero, zero, zero, one, zero, -swap]]),
        ]
    )


def _freedom(bath: PoleBath, symmetric: bool) -> np.ndarray:
    if not symmetric:
        return np.eye(6 * len(bath.poles))
    return _symmetric_freedom(np.abs(bath.poles[:, None] + bath.poles.conj()).argmin(axis=1))


def _random_start(target: Target, sites: int, random: np.random.Generator) -> PoleBath:
    """Broad poles for the band, and ladders of narrow ones at the chemical potentials."""
    band = target.half_bandwidth
    widths = np.exp(random.uniform(np.log(min(2 * target.edge_width, band / 3)), np.log(band / 2), sites))
    positions = random.choice([mu for mu, _ in target.edges], sites) + widths * random.normal(0, 0.5, sites)
    if sites > 2 and random.random() < 0.8:
        widths[:2], positions[:2] = random.uniform(0.2, 0.5, 2) * band, random.uniform(0.4, 0.8) * band
        positions[1] *= -1
    poles = positions - 1j * widths
    empty, filled = 0.4 * widths * (random.normal(size=(2, sites)) + 1j * random.normal(size=(2, sites)))
    if target.symmetric:
        paired = 2 * random.integers(min(1, sites // 2 - 1), sites // 2 + 1)
        partner = np.concatenate([np.arange(paired) ^ 1, np.arange(paired, sites)])
        poles[1:paired:2] = -poles[0:paired:2].conj()
        poles[paired:] = 1j * poles[paired:].imag
        empty *= -poles.imag / widths
        filled = empty[partner].conj()
    return PoleBath(poles, empty, filled)


class _Descent:
    """`minimise`, bound to one target and cost."""

    def __init__(self, target: Target, cost: str, goal: np.ndarray | None = None) -> None:
        half = slice(len(target.omega) // 2 if target.symmetric else 0, None)
        arrays = (target.omega, target.parts if goal is None else goal, target.weights(cost))
        self._problem = [np.ascontiguousarray(array[..., half]) for array in arrays]
        self._ridge = RIDGE[cost] * (0.5 if target.symmetric else 1)
        self._narrowest = min(target.edge_width, target.half_bandwidth / 10) / 2
        self._symmetric = target.symmetric

    def begin(self, bath: PoleBath) -> tuple[np.ndarray, np.ndarray]:
        return bath.to_vector(), _freedom(bath, self._symmetric)

    def run(
        self, vector: np.ndarray, freedom: np.ndarray, steps: int, newton: bool
    ) -> tuple[np.ndarray, float]:
        omega, targets, weights = self._problem
        tolerance = 1e-11 if newton else 1e-5
        return minimise(
            vector, freedom, omega, targets, weights, self._ridge, self._narrowest, steps, tolerance, newton
        )


def fit_bath(
    target: Target, sites: int, cost: str, tick: Callable[[float], None] = lambda _: None
) -> PoleBath:
    """The bath of lowest cost. Deterministic; `tick` gets the share of the work done."""
    descent, random = _Descent(target, cost), np.random.default_rng(sites)
    starts = 6 * sites if sites <= 4 else 12 * sites
    candidates = [descent.begin(_random_start(target, sites, random)) for _ in range(starts)]
    rounds = [(starts, 25, False), (starts // 2, 40, False), (starts // 6, 150, False), (2, 100, True)]
    for number, (survivors, steps, newton) in enumerate(rounds):
        ranked: list[tuple[np.ndarray, float, np.ndarray]] = []
        for vector, freedom in candidates[:survivors]:
            tick((number + len(ranked) / survivors) / len(rounds))
            ranked.append((*descent.run(vector, freedom, steps, newton), freedom))
        candidates = [(vector, freedom) for vector, _, freedom in sorted(ranked, key=lambda item: item[1])]
    return PoleBath.from_vector(candidates[0][0])


def refit_bath(bath: PoleBath, target: Target, cost: str, goal: np.ndarray | None = None) -> PoleBath:
    """Follow `bath` to a nearby target without leaving its branch. A `goal` replaces its t₁ and t₂."""
    descent = _Descent(target, cost, goal)
    return PoleBath.from_vector(descent.run(*descent.begin(bath), 100, True)[0])
