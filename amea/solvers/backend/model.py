"""The auxiliary impurity problem that a back end is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amea.solvers.backend.phonons import PhononBasis

Tick = Callable[[float], None]
GreenFunction = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""ω → (G^R, Im G^K)."""


@dataclass(frozen=True, eq=False)
class AuxiliaryModel:
    """dρ/dt = −i[H, ρ] + 2Γ⁽¹⁾_ij (c_j ρ c†_i − …) + 2Γ⁽²⁾_ij (c†_i ρ c_j − …), for each spin.

    H = c†Ec + U n↑n↓ + g n(b + b†) + ω_b b†b, with the impurity as site 0. E is `energy`, Γ⁽¹⁾ is `loss`
    and Γ⁽²⁾ is `gain`; neither touches the impurity.
    """

    energy: np.ndarray
    loss: np.ndarray
    gain: np.ndarray
    U: float
    g: float
    omega_b: float

    @property
    def sites(self) -> int:
        return len(self.energy)

    @property
    def level(self) -> float:
        return float(self.energy[0, 0].real)

    @cached_property
    def star(self) -> tuple[np.ndarray, np.ndarray]:
        """E − i(Γ⁽¹⁾ + Γ⁽²⁾) and Γ⁽²⁾, in modes that diagonalise the bath and leave the impurity alone.

        Order and scale of the modes vary smoothly with the bath, so that one solution can start the next.
        """
        damped = self.energy - 1j * (self.loss + self.gain)
        poles, modes = np.linalg.eig(damped[1:, 1:])
        order = np.argsort(poles.imag + 0.0137 * poles.real)
        poles, modes = poles[order], modes[:, order]
        inward, outward = np.linalg.solve(modes, damped[1:, 0]), damped[0, 1:] @ modes
        coupling = np.sqrt(np.abs(inward * outward))
        scale = np.divide(inward, coupling, out=np.ones_like(inward), where=coupling > 0)
        star = np.diag(np.concatenate([[damped[0, 0]], poles]))
        star[1:, 0], star[0, 1:] = inward / scale, outward * scale
        inverse = np.linalg.inv(modes * scale)
        return star, np.pad(inverse @ self.gain[1:, 1:] @ inverse.conj().T, (1, 0))

    def hybridization(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Δ^R and Im Δ^K."""
        star, gain = self.star
        outward = star[0, 1:] / (omega[:, None] - star.diagonal()[1:])
        retarded = outward @ star[1:, 0]
        filled = np.sum((outward @ gain[1:, 1:]) * outward.conj(), axis=1).real
        return retarded, 4 * filled + 2 * retarded.imag


@dataclass(frozen=True)
class Truncation:
    """The CI space: the reference state's `levels`, the pairs kept in each sector, and the phonon basis.

    `improved` asks for the equation-of-motion estimator, and `green_states`, unless 0, screens that sector.
    """

    levels: tuple[float, float]
    order: int
    green_pairs: int
    phonons: PhononBasis
    improved: bool = False
    green_states: int = 0


@dataclass(frozen=True)
class Accuracy:
    """Where the iterations stop. Beyond |ω| = `window`, G may be six times less steady than `lanczos`.

    G^K, which converges more slowly, must be steady to `keldysh` of its maximum.
    """

    residual: float = 4e-5
    lanczos: float = 5e-4
    window: float = np.inf
    keldysh: float = np.inf

    def allowance(self, omega: np.ndarray) -> np.ndarray:
        return np.clip(1 + 5 * (np.abs(omega) - self.window), 1, 6)

    def accepts(self, residual: float, lanczos_error: float) -> bool:
        """The iterations aim well below what a result needs, so a near miss still counts."""
        return residual <= 5 * self.residual and lanczos_error <= 10 * self.lanczos


@dataclass(frozen=True, eq=False, kw_only=True)
class AuxiliarySolution:
    """`green` is the mean of both spins. `phonon_state` is the steady state with the fermions traced out."""

    green: GreenFunction
    occupations: tuple[float, float]
    double_occupancy: float
    phonon_state: np.ndarray
    residual: float
    lanczos_error: float
    estimator_shift: float
    steady_state: np.ndarray
    converged: bool

    @classmethod
    def failure(cls, phonons: PhononBasis, residual: float) -> AuxiliarySolution:
        """Stands in where no steady state was found."""
        return cls(
            green=lambda omega: (np.full(len(omega), np.nan + 0j), np.full(len(omega), np.nan)),
            occupations=(np.nan, np.nan),
            double_occupancy=np.nan,
            phonon_state=np.full(phonons.size, np.nan + 0j),
            residual=residual,
            lanczos_error=np.inf,
            estimator_shift=0.0,
            steady_state=np.zeros(0),
            converged=False,
        )


def spin_average(functions: list[GreenFunction]) -> GreenFunction:
    """The mean of both spins. Given one, the other is its particle-hole partner, G(ω) → −G(−ω)*."""

    def average(omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        retarded, keldysh = functions[0](omega)
        if len(functions) == 2:
            other_retarded, other_keldysh = functions[1](omega)
            return (retarded + other_retarded) / 2, (keldysh + other_keldysh) / 2
        other_retarded, other_keldysh = functions[0](-omega)
        return (retarded - other_retarded.conj()) / 2, (keldysh - other_keldysh) / 2

    return average
