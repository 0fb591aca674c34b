"""From a junction and a fitted bath to the auxiliary problem, and on to its self-energy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.bath.poles import PoleBath
from amea.model import symmetry
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.scales import thermal_number
from amea.solvers.backend.model import Accuracy, AuxiliaryModel, AuxiliarySolution, Tick, Truncation
from amea.solvers.backend.phonons import PhononBasis
from amea.solvers.backend.reference import effective_temperature, magnetised_levels, reference_occupation
from amea.solvers.ci.solver import solve_ci
from amea.solvers.transport import window_reach


def auxiliary_model(junction: Junction, bath: PoleBath) -> AuxiliaryModel:
    energy, loss, gain = bath.matrices()
    energy[0, 0] = junction.level
    return AuxiliaryModel(energy, loss, gain, junction.U, junction.g, junction.omega_b)


def is_particle_hole_symmetric(junction: Junction, method: Method) -> bool:
    """The bare basis cuts the phonon off unevenly for an empty and a full level."""
    even_phonons = method.phonon_basis != "bare" or not junction.has_phonon
    return symmetry.is_particle_hole_symmetric(junction) and even_phonons


def truncation(junction: Junction, method: Method, model: AuxiliaryModel, cutoff: int) -> Truncation:
    """The CI space that `method` asks for. A decoupled phonon is thermal, and needs no states."""
    if symmetry.is_particle_hole_symmetric(junction):
        occupation = 1.0
    else:
        occupation = reference_occupation(model, junction.temperature + abs(junction.bias) / 4)
    if not junction.has_phonon:
        phonons = PhononBasis(0)
    elif method.phonon_basis == "rotation":
        temperature = effective_temperature(model, method.temperature_rule)
        phonons = PhononBasis(cutoff, occupation, thermal_number(junction.omega_b, temperature))
    else:
        phonons = PhononBasis(cutoff, occupation if method.phonon_basis == "offset" else 0.0)
    # The estimator recovers what the Green's function's sector cuts off the steady state, if anything.
    cut_off = method.ci_order > method.green_pairs or (
        method.ci_order == method.green_pairs and method.green_states > 0
    )
    improved = method.estimator == "improved" and cut_off
    levels = magnetised_levels(model, occupation)
    return Truncation(levels, method.ci_order, method.green_pairs, phonons, improved, method.green_states)


@dataclass(frozen=True, eq=False)
class SolvedModel:
    model: AuxiliaryModel
    solution: AuxiliarySolution

    def self_energy(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σ^R = 1/G₀ − 1/G and Im Σ^K = Im G^K/|G|² − Im Δ^K, all of the auxiliary system."""
        retarded, keldysh = self.solution.green(omega)
        hybridization, keldysh_hybridization = self.model.hybridization(omega)
        self_energy = omega - self.model.level - hybridization - 1 / retarded
        return self_energy, keldysh / np.abs(retarded) ** 2 - keldysh_hybridization


def solve_model(
    junction: Junction,
    method: Method,
    model: AuxiliaryModel,
    space: Truncation,
    omega: np.ndarray,
    neighbour: SolvedModel | None,
    tick: Tick,
) -> SolvedModel:
    """Solve with the method's back end. `neighbour` is a nearly equal problem to start from."""
    if neighbour and not neighbour.solution.converged:
        return neighbour  # the point is lost already
    accuracy, symmetric = (
        Accuracy(window=window_reach(junction)),
        is_particle_hole_symmetric(junction, method),
    )
    start = neighbour.solution.steady_state if neighbour else None
    try:
        if method.backend == "exact":
            from amea.solvers.exact.solver import solve_exact

            solution = solve_exact(model, space, omega, accuracy, symmetric=symmetric, tick=tick)
        else:
            solution = solve_ci(model, space, omega, accuracy, symmetric=symmetric, start=start, tick=tick)
    except (np.linalg.LinAlgError, ZeroDivisionError):
        solution = AuxiliarySolution.failure(space.phonons, np.inf)
    return SolvedModel(model, solution)
