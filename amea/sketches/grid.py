"""A sketch's few biases, placed so that straight lines between them would follow a guess of the curve."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from amea.model import symmetry
from amea.model.junction import Junction
from amea.model.scales import kondo_temperature

FEWEST, MOST = 13, 29
# The biases lie on a lattice, so that one sketch after another finds its baths fitted.
_STEPS, _FIRST_STRIDE = 96, 16
_PREFERENCE = (1.0, 0.5, 0.7, 0.5)  # of every fourth bias, and of those between
_VISIBLE = 0.06  # of the guess's height
_SIDE_BANDS = 5
_FURTHER, _UNSURE, _LIFT = 4, 0.015, 0.1  # the last two in the curve's height
_KONDO_HEIGHT, _STEP_HEIGHT = 0.6, 0.12  # beside the highest charging peak


def _peak(distance: np.ndarray, width: float) -> np.ndarray:
    return 1 / (1 + (distance / width) ** 2)


def _charging_peaks(junction: Junction, biases: np.ndarray) -> np.ndarray:
    """A lead's chemical potential meets an addition energy, or one of its Franck-Condon side bands."""
    coupling, phonons = (junction.g / junction.omega_b) ** 2, np.arange(_SIDE_BANDS + 1)
    weights = coupling**phonons / np.array([math.factorial(count) for count in phonons])
    energies = np.add.outer(junction.addition_energies, junction.zeeman_shifts).reshape(-1, 1)
    outwards = np.copysign(phonons * junction.omega_b, energies)
    # Once the bias has paid for the other charge, the way back has side bands too.
    way_back = np.where(np.abs(outwards) > 2 * np.abs(energies), energies - outwards, np.inf)
    lines, weights = np.hstack([energies + outwards, way_back]), np.tile(weights, 2)
    width = 1.5 * junction.gamma + 1.8 * junction.temperature + junction.phonon_damping / 2
    return np.sum(
        [
            abs(lead.lever)
            * (1 - lead.share)
            * _peak(lead.lever * biases[:, None, None] - lines, width)
            @ weights
            for lead in junction.leads
        ],
        axis=(0, 2),
    )


def _guess(junction: Junction, biases: np.ndarray) -> np.ndarray:
    """The features of dI/dV, at a height of about 1."""
    peaks, kondo = _charging_peaks(junction, biases), kondo_temperature(junction)
    guess, width = peaks / (peaks.max() + 1e-300), 2 * junction.temperature + 2 * kondo
    if kondo:
        height = _KONDO_HEIGHT * min(math.sqrt(10 * kondo / (junction.temperature + kondo)), 1)
        guess += height * _peak(np.abs(biases) - abs(junction.field), width)
    for threshold in filter(None, (junction.omega_b * junction.has_phonon, junction.field)):
        guess += _STEP_HEIGHT / 2 * np.tanh((np.abs(biases) - abs(threshold)) / (width + 1e-9))
    return guess


def sketch_biases(junction: Junction, low: float, high: float) -> np.ndarray:
    """From `FEWEST` to `MOST` biases, in rising order. An even curve also gets their mirror images."""
    if low < 0 < high and symmetry.is_even(junction):
        half = sketch_biases(junction, 0, max(-low, high))
        return np.unique(np.clip([-half, half], low, high)) + 0.0
    lattice = np.linspace(low, high, _STEPS + 1)
    if low < 0 < high:
        lattice[np.abs(lattice[1:-1]).argmin() + 1] = 0
    guess, preference = _guess(junction, lattice), np.resize(_PREFERENCE, len(lattice))
    chosen = (np.arange(len(lattice)) % _FIRST_STRIDE == 0) | (lattice == 0)
    while (count := chosen.sum()) < MOST:
        miss = np.abs(guess - np.interp(lattice, lattice[chosen], guess[chosen]))
        if count >= FEWEST and miss.max() < _VISIBLE * guess.max():
            break
        chosen[np.where(chosen, -1, (miss + 1e-6) * preference).argmax()] = True
    return lattice[chosen].round(9) + 0.0


def further_biases(biases: np.ndarray, conductance: np.ndarray) -> np.ndarray:
    """The middles of the few gaps where the plain line misses a peak, with their mirror images.

    The inverse of a Lorentzian is a parabola, so a line through 1/(dI/dV) finds the peaks between the points.
    """
    middles, height = ((biases[1:] + biases[:-1]) / 2).round(9), np.abs(conductance).max() + 1e-300
    lifted = (conductance - min(conductance.min(), 0)) / height + _LIFT
    inverse = Akima1DInterpolator(biases, 1 / lifted, method="makima")(middles)
    unsure = np.abs(1 / np.maximum(inverse, _LIFT) - PchipInterpolator(biases, lifted)(middles))
    worst = np.abs(middles[np.argsort(-unsure)[: np.sum(unsure > _UNSURE)]])
    return middles[np.isin(np.abs(middles), list(dict.fromkeys(worst))[:_FURTHER])]
