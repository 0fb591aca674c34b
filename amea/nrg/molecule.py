"""The isolated molecule, which starts the chain.

The phonon is counted from its position at one electron, b = a − g/ω_b. Up to a constant,

    H = (ε − 2g²/ω_b) n − B S_z + ω_b a†a + H_int,    H_int = U n↑n↓ + g (n − 1)(a + a†),

so cutting a†a keeps particle-hole symmetry.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.symmetry import spins_differ
from amea.nrg import spin, spin_projection
from amea.nrg.shells import Shell
from amea.nrg.spin import DOUBLE, Sector


class Averages(NamedTuple):
    occupation: float
    double_occupancy: float
    phonon_number: float
    top_phonon_weight: float


def adequate_cutoff(junction: Junction, temperature: float) -> int:
    """A cutoff that holds a thermal phonon displaced by ±g/ω_b, but for a weight of about 1e-4."""
    if junction.g == 0:
        return 0
    displacement = junction.g / junction.omega_b
    spread = np.sqrt(8 * _bose(junction.omega_b, temperature) + 6)
    return int(np.ceil((displacement + spread) ** 2))


def _bose(energy: float, temperature: float) -> float:
    return float(1 / np.expm1(energy / temperature)) if energy < 500 * temperature else 0.0


def _position(size: int) -> np.ndarray:
    """a + a†."""
    lowering = np.diag(np.sqrt(np.arange(1.0, size)), 1)
    return lowering + lowering.T


def first_shell(junction: Junction, cutoff: int) -> Shell:
    size, symmetry = cutoff + 1, spin_projection if spins_differ(junction) else spin
    force = junction.g * _position(size)
    energies, vectors = {}, {}
    for sector in symmetry.SITE_SECTORS:
        charge = sector[0]
        phonon = junction.omega_b * np.diag(np.arange(size)) + charge * force
        levels, vectors[sector] = np.linalg.eigh(phonon)
        energies[sector] = levels + junction.U / 2 * charge**2 + junction.detuning * charge
        energies[sector] -= junction.field / 2 * sector[1]
    ground = min(levels[0] for levels in energies.values())
    energies = {sector: levels - ground for sector, levels in energies.items()}
    shell = Shell(energies, vectors, dict.fromkeys(energies, size), 0.0, symmetry=symmetry)
    for (to, origin), element in symmetry.SITE_CREATION.items():
        # [H_int, d†] less U/2 d†: a shift by d† cancels in Σ, and this one keeps the operator small.
        interaction = force + junction.U * (0.5 if to == DOUBLE else -0.5) * np.eye(size)
        shell.last_site[to, origin] = element * vectors[to].T @ vectors[origin]
        shell.electron[to, origin] = shell.last_site[to, origin].astype(np.float32)
        composite = element * vectors[to].T @ interaction @ vectors[origin]
        shell.composite[to, origin] = composite.astype(np.float32)
    return shell


def _by_state(shell: Shell, density: dict[Sector, np.ndarray]) -> dict[Sector, np.ndarray]:
    """The phonon's matrix in each electron state, from the `density` in the first `shell`'s eigenstates."""
    matrices = {
        sector: shell.symmetry.degeneracy(sector) * vectors @ density[sector] @ vectors.T
        for sector, vectors in shell.vectors.items()
    }
    trace = sum(np.trace(matrix) for matrix in matrices.values())
    return {sector: matrix / trace for sector, matrix in matrices.items()}


def magnetisation(shell: Shell, density: dict[Sector, np.ndarray]) -> float:
    """n↑ − n↓."""
    if shell.symmetry is spin:
        return 0.0
    return float(sum(sector[1] * np.trace(matrix) for sector, matrix in _by_state(shell, density).items()))


def phonon_distribution(shell: Shell, density: dict[Sector, np.ndarray]) -> np.ndarray:
    """Of a†a."""
    return np.sum([np.diag(matrix) for matrix in _by_state(shell, density).values()], axis=0)


def averages(
    junction: Junction, temperature: float, shell: Shell, density: dict[Sector, np.ndarray]
) -> Averages:
    by_state = _by_state(shell, density)
    phonon = np.sum(list(by_state.values()), axis=0)
    single = float(sum(np.trace(matrix) for (charge, _), matrix in by_state.items() if charge == 0))
    double = float(np.trace(by_state[DOUBLE]))
    if junction.g == 0:
        return Averages(single + 2 * double, double, _bose(junction.omega_b, temperature), 0.0)
    shift = junction.g / junction.omega_b
    weights = np.diag(phonon)
    number = weights @ np.arange(len(weights)) - shift * np.sum(phonon * _position(len(weights))) + shift**2
    return Averages(single + 2 * double, double, float(number), float(weights[-1]))
