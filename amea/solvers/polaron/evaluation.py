"""One solve in a space of fixed size: the steady state, the current and dI/dV."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from amea.bath.residues import ResidueBath
from amea.model import leads
from amea.model.junction import Junction
from amea.model.symmetry import is_particle_hole_symmetric, spin_count, spins_differ
from amea.solvers import transport
from amea.solvers.polaron import heat
from amea.solvers.polaron.budget import SINGLE_PRECISION_GOAL, Size
from amea.solvers.polaron.green import Resolvent, Sample
from amea.solvers.polaron.guesses import Guesses, SectorGuesses
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.molecule import molecule_of
from amea.solvers.polaron.rates import AddedRates
from amea.solvers.polaron.steady import SteadyState
from amea.solvers.polaron.window import BiasWindow

STEADY_SHARE = 0.01  # of the goal for G, for the steady state, whose error enters linearly
# Larger residuals count as unconverged. Smaller ones that miss the goal count in `iteration_errors`.
_WORST_STEADY_RESIDUAL, _WORST_RESIDUAL = 2e-4, 0.01
_SLOPE_SHARE, _BIAS_SHARE = 0.15, 0.6  # of the bounds on ∂G/∂z and ∂G/∂φ; 19 solves in 20 stay below them
_MOST_NEGATIVE, _MOST_CLOSURE = 0.01, 0.25  # of the probability, and of the current
_ROUNDING = 3  # G is good to so many units of the last place, at best
_MIRROR_OFFSET = 1e-5  # of a pole's height; so near an image, G's slope bridges the rest
_DIFFERENCE_STEP = 1e-3  # of a pole's height, which is the scale on which Δ varies there


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """`values` holds each observable by its name.

    `window_errors` and `iteration_errors` are what this solve can tell of its own I and dI/dV.
    `magnification` is how much larger than I/φ the terms are that add up to it, which is large in blockade.
    `closure_share` is the part of I/φ that rests on the closure. `tail` is the weight on the two highest
    phonon states, before and after one electron's jump.
    """

    values: dict[str, float]
    phonon_distribution: np.ndarray
    window_errors: dict[str, float]
    iteration_errors: dict[str, float]
    magnification: float
    closure_share: float
    tail: float
    residual: float
    green_residual: float
    converged: bool
    steps: int

    @property
    def negative_weight(self) -> float:
        """The sum of the phonon's negative probabilities."""
        return -float(np.minimum(self.phonon_distribution, 0).sum())

    @property
    def has_stray_heating(self) -> bool:
        return self.negative_weight > _MOST_NEGATIVE

    @property
    def is_physical(self) -> bool:
        """Otherwise it is no use even for a comparison."""
        return self.converged and not self.has_stray_heating and self.closure_share <= _MOST_CLOSURE

    def __getitem__(self, name: str) -> float:
        """An observable, or NaN if the solve did not converge."""
        return self.values[name] if self.converged else np.nan


def _sampled(resolvent: Resolvent, poles: np.ndarray, mirrored: bool) -> Sample:
    """At all the poles. Two poles that are mirror images share one solve."""
    samples: list[Sample] = []
    for k, pole in enumerate(poles):
        offsets = pole + poles[:k].conj()
        if mirrored and k and np.abs(offsets).min() < _MIRROR_OFFSET * pole.imag:
            nearest = np.abs(offsets).argmin()
            image = Sample(*np.conj(samples[nearest]))
            green = image.by_frequency * offsets[nearest] - image.green
            samples.append(image._replace(green=green, by_bias=-image.by_bias, by_closure=-image.by_closure))
        elif is_settled(resolvent.residual, resolvent.goal):
            samples.append(resolvent(pole))
        else:  # the solve is lost already
            samples.append(Sample(*[np.nan] * len(Sample._fields)))
    return Sample(*np.array(samples, complex).T)


def _with_physical_leads(
    junction: Junction, bath: ResidueBath, slope: ResidueBath | None, poles: np.ndarray, auxiliary: Sample
) -> Sample:
    """1/G = 1/G_aux + Δ_aux − Δ, which is Dyson's equation with the auxiliary Σ, and its derivatives."""
    step = _DIFFERENCE_STEP * poles.imag
    z = np.concatenate([poles - step, poles, poles + step])
    below, misfit, above = (bath.hybridization(z) - leads.continued_hybridization(junction, z)).reshape(3, -1)
    misfit_by_frequency = (above - below) / (2 * step)
    misfit_by_bias = bath.hybridization_change(slope, poles) if slope else 0
    ratio = 1 / (1 + auxiliary.green * misfit)
    green = ratio * auxiliary.green
    return Sample(
        green,
        ratio**2 * auxiliary.by_frequency - green**2 * misfit_by_frequency,
        ratio**2 * auxiliary.by_bias - green**2 * misfit_by_bias,
        ratio**2 * auxiliary.by_closure,
        auxiliary.green_error,
        auxiliary.slope_error,
    )


def _iteration_errors(
    window: BiasWindow, greens: Sample, residual: float, rounding: float
) -> dict[str, float]:
    """G errs by the share `rounding`, and to second order in the `residual`; its derivatives, to first."""
    of_green = np.abs(greens.green_error) + rounding * np.abs(greens.green)
    of_slope = _SLOPE_SHARE * np.abs(greens.slope_error)
    return window.magnified(of_green, of_slope, _BIAS_SHARE * residual * np.abs(greens.by_bias))


def _greens(
    junction: Junction,
    hierarchy: Hierarchy,
    cutoff: int,
    state: np.ndarray,
    variation: tuple[ResidueBath, np.ndarray] | None,
    poles: np.ndarray,
    goal: float,
    guesses: SectorGuesses,
    tick: Callable[[], None],
) -> tuple[Sample, float]:
    """The physical G and its derivatives, and the largest residual. `variation` is ∂bath/∂φ and ∂ρ/∂φ."""
    symmetric, slope = is_particle_hole_symmetric(junction), variation[0] if variation else None
    spins, residual = [], 0.0
    # In a symmetric junction both spins carry the same charge, even in a field, but opposite energies.
    for spin in range(1 if symmetric else spin_count(junction)):
        molecule = molecule_of(junction, cutoff, spin)
        resolvent = Resolvent(hierarchy, molecule, hierarchy.source(state, spin), goal, tick, guesses)
        if variation:
            resolvent.vary(variation[0], hierarchy.source(variation[1], spin))
        auxiliary = _sampled(resolvent, poles, symmetric and not spins_differ(junction))
        spins.append(_with_physical_leads(junction, hierarchy.bath, slope, poles, auxiliary))
        residual = max(residual, resolvent.residual)
        del resolvent
    return Sample(*np.mean(spins, axis=0)), residual


def _landauer(junction: Junction) -> dict[str, float]:
    """`BiasWindow.transport` without interaction, where Σ = 0."""
    omega, _ = transport.quadrature(junction)
    green = transport.green(junction, omega, junction.zeeman_shifts[:, None]).mean(axis=0)
    return {
        "current": transport.current(junction, green),
        "conductance": transport.conductance(junction, green),
        "energy": transport.mean_energy_current(junction, green),
    }


def _moments(junction: Junction, steady: SteadyState) -> dict[str, float]:
    if junction.is_interacting or not leads.are_proportional(junction):
        up, down, double = steady.occupations()
    else:
        up, down = transport.free_occupations(junction)
        double = up * down
    excess = up + down - 1 if is_particle_hole_symmetric(junction) else 0.0  # which only a fault can give
    return {
        "occupation": up + down - excess,
        "double_occupancy": double - excess / 2,
        "magnetisation": up - down,
        "phonon_number": steady.phonon_number(),
    }


def is_steady(steady: SteadyState, goal: float) -> bool:
    return steady.residual <= max(_WORST_STEADY_RESIDUAL, STEADY_SHARE * goal)


def is_settled(residual: float, goal: float) -> bool:
    """The same for a solve that follows the steady state's."""
    return residual <= max(_WORST_RESIDUAL, goal)


def evaluation_of(
    junction: Junction, steady: SteadyState, values: dict[str, float], **fields: Any
) -> Evaluation:
    """With all that the steady state alone gives."""
    distribution = steady.phonon_distribution()
    jumped = steady.molecule.displacements[0] ** 2 @ np.abs(distribution)
    return Evaluation(
        values=values | _moments(junction, steady),
        phonon_distribution=distribution,
        tail=float(np.sum((np.abs(distribution) + jumped)[-2:])),
        residual=steady.residual,
        **fields,
    )


def evaluate(
    junction: Junction,
    hierarchy: Hierarchy,
    slope: ResidueBath | None,
    size: Size,
    added: AddedRates,
    window: BiasWindow,
    guesses: Guesses,
    progress: Callable[[], None],
) -> Evaluation:
    """`slope` is ∂bath/∂φ, which is not needed in equilibrium."""
    cutoff, goal, steps = size.cutoff, size.goal, 0

    def tick() -> None:
        nonlocal steps
        steps += 1
        progress()

    molecule = molecule_of(junction, cutoff)
    steady = SteadyState(hierarchy, molecule, STEADY_SHARE * goal, tick, added.rates, guesses.steady)
    converged = is_steady(steady, goal)
    values = dict.fromkeys(("current", "conductance", "energy"), np.nan)
    window_errors = iteration_errors = dict.fromkeys(values, 0.0)
    closure_share = magnification = residual = 0.0
    if not junction.is_interacting:
        values = _landauer(junction)
    elif converged:
        dtype = np.complex64 if goal >= SINGLE_PRECISION_GOAL else np.complex128
        variation, populations = None, steady.populations()
        if slope:
            response, residual = steady.response(slope, goal, added.slope)
            variation = slope, response.astype(dtype, copy=False)
            del response
        steady.release()
        state = steady.state.astype(dtype)
        greens, green_residual = _greens(
            junction, hierarchy, cutoff, state, variation, window.poles, goal, guesses.excited, tick
        )
        residual = max(residual, green_residual)
        converged = is_settled(residual, goal)
        changes = steady.populations(variation[1]) if variation else 0 * populations
        missed, window_errors = window.missed(molecule, populations, changes)
        transported = window.transport(greens.green, greens.by_frequency, greens.by_bias)
        values = {name: value + missed[name] for name, value in transported.items()}
        rounding = _ROUNDING * float(np.finfo(dtype).eps) + max(steady.residual - STEADY_SHARE * goal, 0)
        iteration_errors = _iteration_errors(window, greens, residual, rounding)
        values, window_errors, iteration_errors = (
            {name: junction.coupling_factor * number for name, number in each.items()}
            for each in (values, window_errors, iteration_errors)
        )
        closure_share = window.share(greens.by_closure, greens.green)
        magnification = window.magnification(greens.green)
    if is_particle_hole_symmetric(junction):
        values["energy"] = 0.0  # the transmission of both spins together is even in ω
    temperature = window.junction.temperature if junction.is_interacting else max(junction.temperature, 1e-9)
    values = heat.with_heat(junction, values, steady.damping_power(), temperature)
    return evaluation_of(
        junction,
        steady,
        values,
        window_errors=heat.with_heat_errors(junction, window_errors, values, temperature),
        iteration_errors=heat.with_heat_errors(junction, iteration_errors, values, temperature),
        magnification=magnification,
        closure_share=closure_share,
        green_residual=residual,
        converged=converged,
        steps=steps,
    )
