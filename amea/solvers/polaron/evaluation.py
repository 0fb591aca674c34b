"""Solves in spaces of fixed size: the steady state, the current and dI/dV."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amea.bath.residues import ResidueBath
from amea.model import leads
from amea.model.junction import Junction
from amea.model.scales import thermal_number
from amea.model.symmetry import is_particle_hole_symmetric
from amea.solvers import transport
from amea.solvers.polaron.green import Resolvent
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.steady import SteadyState
from amea.solvers.polaron.window import Window

STEADY_GOAL = 1e-4
ROUGH_GOAL = 2e-3  # for the solves whose errors enter G squared, and for derivatives
_NEAR_MISS = 5  # the iterations aim well below what a result needs


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """`values` is I, dI/dV, ⟨b†b⟩, n↑, n↓ and ⟨n↑n↓⟩.

    `closure_share` is the part of I/φ that rests on the closure. `tail` is the weight on the two highest
    phonon states, before and after one electron's jump.
    """

    values: np.ndarray
    closure_share: float
    phonon_distribution: np.ndarray
    tail: float
    residual: float
    green_residual: float

    @property
    def converged(self) -> bool:
        return self.residual <= _NEAR_MISS * STEADY_GOAL and self.green_residual <= _NEAR_MISS * ROUGH_GOAL


def molecule_of(junction: Junction, cutoff: int, spin: int = 0) -> Molecule:
    """With `spin` first. A decoupled phonon is thermal, and needs no states."""
    field = -junction.field if spin else junction.field
    if not junction.has_phonon:
        return Molecule(junction.level, junction.U, 0.0, junction.omega_b, 0, field)
    return Molecule(
        junction.level, junction.U, junction.g, junction.omega_b, cutoff, field,
        junction.phonon_damping, thermal_number(junction.omega_b, junction.temperature),
    )  # fmt: skip


def _sampled(resolvent: Resolvent, poles: np.ndarray, mirrored: bool) -> np.ndarray:
    """G and its three derivatives at the poles. Two poles that are mirror images share one solve."""
    values = np.full((4, len(poles)), np.nan + 0j)
    for k, pole in enumerate(poles):
        offsets = pole + poles[:k].conj()
        if mirrored and k and np.abs(offsets).min() < 1e-5 * pole.imag:
            image = np.abs(offsets).argmin()
            green, by_frequency, by_bias, by_closure = values[:, image].conj()
            values[:, k] = by_frequency * offsets[image] - green, by_frequency, -by_bias, -by_closure
        elif resolvent.residual <= _NEAR_MISS * ROUGH_GOAL:
            values[:, k] = resolvent(pole)
    return values


def _with_physical_leads(
    junction: Junction, bath: ResidueBath, slope: ResidueBath | None, poles: np.ndarray, auxiliary: np.ndarray
) -> np.ndarray:
    """1/G = 1/G_aux + Δ_aux − Δ, which is Dyson's equation with the auxiliary Σ, and its derivatives."""

    def misfit(z: np.ndarray) -> np.ndarray:
        return bath.hybridization(z) - leads.continued_hybridization(junction, z)

    step = 1e-3 * poles.imag
    changes = [
        (misfit(poles + step) - misfit(poles - step)) / (2 * step),
        bath.hybridization_change(slope, poles) if slope else 0 * poles,
        0 * poles,
    ]
    green = 1 / (1 / auxiliary[0] + misfit(poles))
    return np.array([green, *(green**2 * (auxiliary[1:] / auxiliary[0] ** 2 - changes))])


def _greens(
    junction: Junction, hierarchy: Hierarchy, slope: ResidueBath | None, steady: SteadyState,
    poles: np.ndarray, tick: Callable[[], None],
) -> tuple[np.ndarray, float]:  # fmt: skip
    """The physical G and its derivatives, and the largest residual on the way."""
    state = steady.state.astype(np.complex64)
    response, residual = steady.response(slope, ROUGH_GOAL) if slope else (state, 0.0)
    response, symmetric, spins = (
        response.astype(np.complex64, copy=False),
        is_particle_hole_symmetric(junction),
        [],
    )
    steady.release()
    # In a symmetric junction both spins carry the same current, even in a field.
    for spin in range(2 if junction.field and not symmetric else 1):
        molecule = molecule_of(junction, steady.molecule.cutoff, spin)
        resolvent = Resolvent(hierarchy, molecule, hierarchy.source(state, spin), ROUGH_GOAL, tick)
        if slope:
            resolvent.vary(slope, hierarchy.source(response, spin))
        auxiliary = _sampled(resolvent, poles, symmetric and not junction.field)
        spins.append(_with_physical_leads(junction, hierarchy.bath, slope, poles, auxiliary))
        residual = max(residual, resolvent.residual)
        del resolvent
    return np.mean(spins, axis=0), residual


def _landauer(junction: Junction) -> tuple[float, float]:
    """I and dI/dV without interaction, where Σ = 0."""
    omega, _ = transport.quadrature(junction)
    green = transport.green(junction, omega, junction.zeeman_shifts[:, None]).mean(axis=0)
    return transport.current(junction, green), transport.conductance(junction, green)


def evaluate(
    junction: Junction, hierarchy: Hierarchy, slope: ResidueBath | None, cutoff: int, window: Window,
    tick: Callable[[], None],
) -> Evaluation:  # fmt: skip
    """`slope` is ∂bath/∂φ, which is not needed at zero bias."""
    molecule = molecule_of(junction, cutoff)
    steady = SteadyState(hierarchy, molecule, STEADY_GOAL, tick)
    distribution, moments = steady.phonon_distribution(), (steady.phonon_number(), *steady.occupations())
    greens, green_residual = np.zeros((4, len(window.poles)), complex), 0.0
    if not junction.is_interacting:
        transported = _landauer(junction)
    elif steady.residual <= _NEAR_MISS * STEADY_GOAL:
        greens, green_residual = _greens(junction, hierarchy, slope, steady, window.poles, tick)
        transported = window.transport(*greens[:3])
    else:
        transported = (np.nan, np.nan)
    jumped = molecule.displacements[0] ** 2 @ np.abs(distribution)
    return Evaluation(
        values=np.array([*transported, *moments]),
        closure_share=window.share(greens[3], greens[0]),
        phonon_distribution=distribution,
        tail=float(np.sum((np.abs(distribution) + jumped)[-2:])),
        residual=steady.residual,
        green_residual=green_residual,
    )
