"""The isolated molecule, which starts the chain.

The phonon is counted from its position at one electron, b = a − g/ω_b. Up to a constant,

    H = (ε − 2g²/ω_b) n + ω_b a†a + H_int,    H_int = U n↑n↓ + g (n − 1)(a + a†),

so cutting a†a keeps particle-hole symmetry.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.nrg.shells import Shell
from amea.nrg.spin import DOUBLE, SINGLE, SITE_CREATION, SITE_SECTORS, Sector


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
    size = cutoff + 1
    force = junction.g * _position(size)
    energies, vectors = {}, {}
    for sector in SITE_SECTORS:
        charge = sector[0]
        phonon = junction.omega_b * np.diag(np.arange(size)) + charge * force
        levels, vectors[sector] = np.linalg.eigh(phonon)
        energies[sector] = levels + junction.U / 2 * charge**2 + junction.detuning * charge
    ground = min(levels[0] for levels in energies.values())
    energies = {sector: levels - ground for sector, levels in energies.items()}
    shell = Shell(energies, vectors, dict.fromkeys(SITE_SECTORS, size), 0.0)
    for (to, origin), element in SITE_CREATION.items():
        # [H_int, d†] less U/2 d†: a shift by d† cancels in Σ, and this one keeps the operator small.
        interaction = force + junction.U * (0.5 if to == DOUBLE else -0.5) * np.eye(size)
        shell.last_site[to, origin] = element * vectors[to].T @ vectors[origin]
        shell.electron[to, origin] = shell.last_site[to, origin].astype(np.float32)
        composite = element * vectors[to].T @ interaction @ vectors[origin]
        shell.composite[to, origin] = composite.astype(np.float32)
    return shell


def averages(
    junction: Junction, temperature: float, shell: Shell, density: dict[Sector, np.ndarray]
) -> Averages:
    """Expectation values from the reduced `density` matrix in the eigenstates of the first `shell`."""
    by_charge = {
        sector: (sector[1] + 1) * vectors @ density[sector] @ vectors.T
        for sector, vectors in shell.vectors.items()
    }
    trace = sum(np.trace(matrix) for matrix in by_charge.values())
    phonon = np.sum(list(by_charge.values()), axis=0) / trace
    single, double = (float(np.trace(by_charge[sector]) / trace) for sector in (SINGLE, DOUBLE))
    if junction.g == 0:
        return Averages(single + 2 * double, double, _bose(junction.omega_b, temperature), 0.0)
    shift = junction.g / junction.omega_b
    weights = np.diag(phonon)
    number = weights @ np.arange(len(weights)) - shift * np.sum(phonon * _position(len(weights))) + shift**2
    return Averages(single + 2 * double, double, float(number), float(weights[-1]))
