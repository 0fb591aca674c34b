"""The isolated molecule in its own eigenstates: four electron states, each with a displaced oscillator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import expm

from amea.kernels.tiles import SIDE
from amea.model.junction import Junction
from amea.model.scales import thermal_number


@dataclass(frozen=True)
class Molecule:
    """`field` lowers the first spin. `bath_phonons` is n_B of the surroundings that damp the phonon."""

    level: float
    U: float
    g: float
    omega_b: float
    cutoff: int
    field: float = 0.0
    damping: float = 0.0
    bath_phonons: float = 0.0

    @property
    def states(self) -> int:
        return self.cutoff + 1

    @property
    def side(self) -> int:
        """`states`, padded to whole tiles."""
        return -(-self.states // SIDE) * SIDE

    @property
    def relaxation(self) -> float:
        """g²/ω_b, which the oscillator gains by following one electron."""
        return self.g**2 / self.omega_b

    def energy(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """E_a = εn + U n↑n↓ − g²n²/ω_b − (B/2)(n↑ − n↓)."""
        return self._energies[first, second]

    @cached_property
    def _energies(self) -> np.ndarray:
        one, two = np.ogrid[:2, :2]
        table = (self.level - self.relaxation * (one + two)) * (one + two) + self.U * one * two
        return table - self.field / 2 * (one - two)

    @cached_property
    def lowering(self) -> np.ndarray:
        return np.diag(np.sqrt(np.arange(1.0, self.states)), 1)

    @cached_property
    def displacements(self) -> np.ndarray:
        """X^(n − 1) for n = 0, 1, 2 electrons, with X = exp[(g/ω_b)(b − b†)].

        b is truncated before the exponential, so that X stays orthogonal and the sum rule holds.
        """
        x = expm(self.g / self.omega_b * (self.lowering - self.lowering.T))
        return np.array([x.T, np.eye(self.states), x])

    @cached_property
    def own_terms(self) -> np.ndarray:
        """ladder, decay, from_above and from_below of the phonon's part of iL, as matrices over n and m.

        (iLρ)[n, m] = (ladder − i·decay)ρ[n, m] + i·from_above·ρ[n + 1, m + 1] + i·from_below·ρ[n − 1, m − 1]
        """
        number = np.arange(self.states, dtype=float)
        raised = np.where(number < self.cutoff, number + 1, 0)  # bb†
        loss, gain = self.damping * (self.bath_phonons + 1), self.damping * self.bath_phonons
        leaving = (loss * number + gain * raised) / 2
        return np.array(
            [
                self.omega_b * np.subtract.outer(number, number),
                np.add.outer(leaving, leaving),
                loss * np.sqrt(np.outer(raised, raised)),
                gain * np.sqrt(np.outer(number, number)),
            ]
        )

    def phonon_number(self, state: np.ndarray, electrons: int) -> float:
        """Tr ρ b†b for ρ in the eigenstates of that charge, where the physical b is b − (g/ω_b)n."""
        physical = self.lowering - self.g / self.omega_b * electrons * np.eye(self.states)
        return float(np.trace(physical @ state @ physical.T).real)


_shared_molecule = lru_cache(maxsize=32)(Molecule)  # for all the biases of a curve


def molecule_of(junction: Junction, cutoff: int, spin: int = 0) -> Molecule:
    """With `spin` first. A decoupled phonon is thermal, and needs no states."""
    field = -junction.field if spin else junction.field
    if not junction.has_phonon:
        return _shared_molecule(junction.level, junction.U, 0.0, junction.omega_b, 0, field)
    return _shared_molecule(
        junction.level,
        junction.U,
        junction.g,
        junction.omega_b,
        cutoff,
        field,
        junction.phonon_damping,
        thermal_number(junction.omega_b, junction.temperature),
    )
