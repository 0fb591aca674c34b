"""The molecule's spectrum as Γ → 0: a line for each jump of one electron, with its Franck-Condon weight.

The bath and the window are fits. At weak coupling a result feels their misfit only at these lines, where it
is known and can be put right.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amea.solvers.polaron.molecule import Molecule

JUMPS = ((0, 1), (2, 3), (0, 2), (1, 3))
"""From which electron state to which, numbered n↑ + 2n↓. The first two add ↑, and the others ↓."""


def energies(molecule: Molecule) -> np.ndarray:
    """What the added electron must bring, with the axes [jump, phonons gained + cutoff]."""
    states = np.arange(4)
    levels = molecule.energy(states % 2, states // 2)
    gaps = np.array([levels[after] - levels[before] for before, after in JUMPS])
    return gaps[:, None] + molecule.omega_b * np.arange(-molecule.cutoff, molecule.cutoff + 1)


def _places(molecule: Molecule) -> np.ndarray:
    """[m, n] is the place in `energies` of the jump from n phonons to m."""
    number = np.arange(molecule.states)
    return np.subtract.outer(number, number) + molecule.cutoff


def weights(molecule: Molecule, populations: np.ndarray) -> np.ndarray:
    """Each line's share of A, for the mean of both spins. `populations` is [electron state, phonons]."""
    places, overlaps = _places(molecule).ravel(), molecule.displacements[0] ** 2
    pairs = [overlaps * (populations[before] + populations[after][:, None]) for before, after in JUMPS]
    return np.array([np.bincount(places, pair.ravel()) for pair in pairs]) / 2


def rate_matrix(molecule: Molecule, empty: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """W of dP/dt = WP by the golden rule, from the two parts of −Im Δ^R at the lines.

    Its axes are [electron state, phonons] twice.
    """
    places, overlaps, number = _places(molecule), molecule.displacements[0] ** 2, np.arange(molecule.states)
    rates = np.zeros((4, molecule.states, 4, molecule.states))
    for jump, (before, after) in enumerate(JUMPS):
        rates[after, :, before] = 2 * overlaps * filled[jump, places]
        rates[before, :, after] = 2 * (overlaps * empty[jump, places]).T
    for state, leaving in enumerate(rates.sum(axis=(0, 1))):
        rates[state, number, state, number] = -leaving
    return rates


@dataclass(frozen=True, eq=False)
class Misfit:
    """Several functions of ω, as `exact` gives them and as `sampled` on the grid `omega`."""

    exact: Callable[[np.ndarray], np.ndarray]
    omega: np.ndarray
    sampled: np.ndarray

    @classmethod
    def on(cls, omega: np.ndarray, exact: Callable[[np.ndarray], np.ndarray]) -> Misfit:
        return cls(exact, omega, exact(omega))

    def seen_by(self, centres: np.ndarray, width: float | np.ndarray) -> np.ndarray:
        """The mean of each function under Lorentzians of this half width, with the axes [function, centre].

        A line may be far narrower than the grid's cells, so its own cell takes the exact value.
        """
        # Without a field both spins have the same lines.
        pairs, back = np.unique(centres + 1j * np.asarray(width), return_inverse=True)
        edges = np.concatenate([[-np.inf], (self.omega[1:] + self.omega[:-1]) / 2, [np.inf]])
        shares = np.diff(np.arctan((edges - pairs.real[:, None]) / pairs.imag[:, None])) / np.pi
        own = np.searchsorted(edges, pairs.real) - 1
        difference = self.exact(pairs.real) - self.sampled[:, own]
        means = self.sampled @ shares.T + shares[np.arange(len(pairs)), own] * difference
        return means[:, back.reshape(np.shape(centres))]
