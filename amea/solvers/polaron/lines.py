"""The molecule's spectrum as Γ → 0: a line for each jump of one electron, with its Franck-Condon weight.

The bath and the window are fits. At weak coupling a result feels their misfit only at these lines, where it
is known and can be put right.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amea.kernels.compiling import kernel
from amea.solvers.polaron.molecule import Molecule

JUMPS = ((0, 1), (2, 3), (0, 2), (1, 3))
"""From which electron state to which, numbered n↑ + 2n↓. The first two add ↑, and the others ↓."""
_FAR, _SMALL_ANGLE = 1e100, 0.06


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


@kernel(error_model="numpy")
def _cell_shares(omega: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weight of each Lorentzian, centre + i·width, in each cell of the grid; and its centre's cell."""
    shares, own = np.empty((len(lines), len(omega))), np.zeros(len(lines), np.int64)
    for line in range(len(lines)):
        centre, scale = lines[line].real, 1 / lines[line].imag
        for cell in range(len(omega)):
            low = ((omega[cell - 1] + omega[cell]) / 2 - centre) * scale if cell else -_FAR
            high = ((omega[cell] + omega[cell + 1]) / 2 - centre) * scale if cell + 1 < len(omega) else _FAR
            own[line] += high < 0
            # arctan(high) − arctan(low) is small in nearly every cell, and then its series is quicker.
            tangent = (high - low) / (1 + low * high)
            if 0 <= tangent < _SMALL_ANGLE:
                angle = tangent * (1 - tangent**2 * (1 / 3 - tangent**2 * (1 / 5 - tangent**2 / 7)))
            else:
                angle = np.arctan2(high - low, 1 + low * high)
            shares[line, cell] = angle / np.pi
    return shares, own


@dataclass(frozen=True, eq=False)
class Misfit:
    """Several functions of ω, as `exact` gives them and as `sampled` on the grid `omega`."""

    exact: Callable[[np.ndarray], np.ndarray]
    omega: np.ndarray
    sampled: np.ndarray

    @classmethod
    def on(cls, omega: np.ndarray, exact: Callable[[np.ndarray], np.ndarray]) -> Misfit:
        return cls(exact, omega, exact(omega))

    def __add__(self, other: Misfit) -> Misfit:
        return Misfit.on(
            np.union1d(self.omega, other.omega), lambda omega: self.exact(omega) + other.exact(omega)
        )

    def seen_by(self, centres: np.ndarray, width: float | np.ndarray) -> np.ndarray:
        """The mean of each function under Lorentzians of this half width, with the axes [function, centre].

        A line may be far narrower than the grid's cells, so its own cell takes the exact value.
        """
        # Without a field both spins have the same lines.
        pairs, back = np.unique(centres + 1j * np.asarray(width), return_inverse=True)
        shares, own = _cell_shares(self.omega, pairs)
        difference = self.exact(pairs.real) - self.sampled[:, own]
        means = self.sampled @ shares.T + shares[np.arange(len(pairs)), own] * difference
        return means[:, back.reshape(np.shape(centres))]
