"""The error bands of A and Im Σ, from the changes of Σ between solves of several sizes."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from amea.model.junction import Junction
from amea.model.symmetry import spins_differ
from amea.solvers import transport

NEIGHBOURS = 5  # grid points over which a band is evened out, since a change can vanish by chance
MARGIN = 0.004  # of |G| and of |Im Σ|, for Bi-Lanczos and for what all the solves have in common
_EDGE_IN_T, _EDGE_IN_GAMMA = 4, 0.02  # how far beyond the bias window A still carries current


def _functions(junction: Junction, omega: np.ndarray, self_energies: np.ndarray) -> np.ndarray:
    """G/π and Σ, each for the mean of the spins and then for each spin."""
    greens = transport.green(
        junction, omega, self_energies + junction.zeeman_shifts[: len(self_energies), None]
    )
    mean = greens.mean(axis=0)
    mean_self_energy = 1 / transport.green(junction, omega, 0 * mean) - 1 / mean
    return np.array([[mean / np.pi, *greens / np.pi], [mean_self_energy, *self_energies]])


def bands(
    junction: Junction,
    omega: np.ndarray,
    self_energies: np.ndarray,
    changes: list[tuple[np.ndarray, float]],
    window_error: float,
) -> dict[str, np.ndarray]:
    """The fields of a result that hold its bands. Σ^R and each of its `changes` have the axes [spin, ω].

    The size of a complex change is used, since its imaginary part alone passes through zero. Inside the bias
    window A is unsure by at least the share `window_error`, by which it may miss the current.
    """
    functions = _functions(junction, omega, self_energies)
    squares = sum(
        (share * np.abs(_functions(junction, omega, self_energies + change) - functions)) ** 2
        for change, share in changes
    )
    errors = np.sqrt(squares)
    errors = np.maximum(errors, uniform_filter1d(maximum_filter1d(errors, NEIGHBOURS), NEIGHBOURS))
    low, high = sorted(lead.mu for lead in junction.leads)
    outside = np.abs(omega - np.clip(omega, low, high))
    inside = np.exp(-outside / (_EDGE_IN_T * junction.temperature + _EDGE_IN_GAMMA * junction.gamma))
    errors[0] = np.maximum(errors[0], window_error * inside * np.abs(functions[0].imag))
    errors += MARGIN * np.abs(functions.imag)
    # Where A or −Im Σ is negative, it is wrong by at least that much.
    spectral, self_energy = np.maximum(errors, functions.imag)
    found = {"spectral_function_error": spectral[0], "im_self_energy_error": self_energy[0]}
    if spins_differ(junction):
        found |= {"spin_spectral_function_error": spectral[1:], "spin_im_self_energy_error": self_energy[1:]}
    return found
