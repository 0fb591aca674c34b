"""Spectra and maps with a known truth, made without the models that fit them; and real files."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import expit, voigt_profile
from scipy.stats import poisson

KELVIN = 0.08617333  # in meV
FROTA_WIDTH = 2.542  # its half width over its parameter


def real_file(name):
    """A file of the reference data, which are not shipped. Skips the test without it."""
    places = (folder / "shared/reference" / name for folder in Path(__file__).parents)
    return next(filter(Path.is_file, places), None) or pytest.skip(f"{name} is absent")


def noisy(signal, seed, share=0.01):
    return np.random.default_rng(seed).normal(signal, share * np.ptp(signal))


def frota(bias, half_width, centre=0.0, phase=0.0):
    """Frota's closed form, which follows NRG's resonance at T = 0 to a few percent."""
    width = 1j * half_width / FROTA_WIDTH
    return (np.exp(-1j * phase) * np.sqrt(width / (bias - centre + width))).real


def ladder(bias, level, omega_b, huang_rhys, gamma, broadening):
    number = np.arange(60)[:, None]
    lines = voigt_profile(bias - level - np.sign(level) * number * omega_b, broadening, gamma)
    return (poisson.pmf(number, huang_rhys) * lines).sum(axis=0)


def pauli_map(detunings, bias, U, temperature, asymmetry, split, omega_b=1.0, huang_rhys=0.0):
    """dI/dV of a very weakly coupled level with a cold phonon, from the null vector of its rate matrix."""
    number = np.arange(12 if huang_rhys else 1)
    weights, shares = poisson.pmf(number, huang_rhys), np.array([asymmetry, 1]) / (1 + asymmetry)

    def current(bias):
        def hop(energy):  # for each lead, as it gives an electron and as it takes one
            costs = np.array([energy[:, None] - lever * bias for lever in (split - 1, split)])[..., None]
            chances = [expit(-(sign * costs + number * omega_b) / temperature) @ weights for sign in (1, -1)]
            return shares[:, None, None] * np.array(chances)

        (in_1, out_1), (in_2, out_2) = hop(detunings - U / 2), hop(detunings + U / 2)
        matrix = np.zeros((len(detunings), len(bias), 3, 3))
        for (to, source), rate in {(1, 0): 2 * in_1, (0, 1): out_1, (2, 1): in_2, (1, 2): 2 * out_2}.items():
            matrix[..., to, source] += rate.sum(axis=0)
            matrix[..., source, source] -= rate.sum(axis=0)
        matrix[..., 1, :] = 1
        none, one, two = np.moveaxis(np.linalg.solve(matrix, np.array([0.0, 1, 0])), -1, 0)
        return 2 * in_1[1] * none + (in_2[1] - out_1[1]) * one - 2 * out_2[1] * two

    step = temperature / 50
    return (current(bias + step) - current(bias - step)) / (2 * step)


def heated_map(detunings, bias, U, temperature, asymmetry, split, omega_b, huang_rhys, states=14):
    """As `pauli_map`, for a phonon that only the current relaxes: each charge has its `states` of it."""
    lowering = np.diag(np.sqrt(np.arange(1, 80)), 1)
    overlaps = expm(np.sqrt(huang_rhys) * (lowering.T - lowering))[:states, :states] ** 2
    gains = omega_b * np.subtract.outer(np.arange(states), np.arange(states))
    shares, blocks = np.array([asymmetry, 1]) / (1 + asymmetry), np.arange(3 * states).reshape(3, -1)

    def current(detuning, bias):
        rates = np.zeros((2, len(bias), 3 * states, 3 * states))
        for lead, lever in enumerate((split - 1, split)):
            for charge, (spins_in, spins_out) in enumerate([(2, 1), (1, 2)]):
                cost = (detuning + (charge - 0.5) * U - lever * bias)[:, None, None]
                lower, upper = blocks[charge], blocks[charge + 1]
                weights = shares[lead] * overlaps
                rates[lead][:, upper[:, None], lower] = (
                    spins_in * weights * expit(-(cost + gains) / temperature)
                )
                rates[lead][:, lower[:, None], upper] = (
                    spins_out * weights * expit((cost - gains) / temperature)
                )
        matrix = rates.sum(axis=0)
        matrix -= np.eye(3 * states) * matrix.sum(axis=1)[:, None, :]
        matrix[:, states] = 1
        chances = np.linalg.solve(matrix, np.eye(3 * states)[states])
        return np.einsum("bij,bj->b", np.tril(rates[1]) - np.triu(rates[1]), chances)

    step = temperature / 50
    return np.array([current(x, bias + step) - current(x, bias - step) for x in detunings]) / (2 * step)
