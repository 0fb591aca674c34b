"""The current and its noise from a counting field, which needs a bath for each lead and no Green's function.

Each electron that comes from the right lead gets a factor e^s, which gives L(s) = L + sL′ + s²L″/2. Its mean
rate is c = Tr L′ρ, and the variance grows as Tr L″ρ + 2 Tr L′y, where Ly = −(L′ − c)ρ and Tr y = 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from amea.bath.of_junction import lead_baths, lead_slope, with_each_lead
from amea.bath.residues import ResidueBath
from amea.model import leads
from amea.model.junction import Junction
from amea.model.observables import refined_observables
from amea.solvers import landauer
from amea.solvers.backend.interface import Request
from amea.solvers.polaron import budget, lines
from amea.solvers.polaron.baths import LeadsBath
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.evaluation import STEADY_SHARE, Evaluation, evaluation_of, is_settled, is_steady
from amea.solvers.polaron.molecule import Molecule, molecule_of
from amea.solvers.polaron.rates import seen_at_lines
from amea.solvers.polaron.steady import SteadyState
from amea.solvers.polaron.trials import Trials

_CLOSURE_GOAL = 0.03  # the closure's share is only a doubt
_ITERATION_SHARE = 0.1  # of the residual times the magnification; the errors stay below it
_MOST_MAGNIFICATION = 1e4


def _joined(left: ResidueBath, right: ResidueBath) -> ResidueBath:
    return ResidueBath(np.concatenate([left.poles, right.poles]), np.hstack([left.residues, right.residues]))


@dataclass(frozen=True, eq=False)
class _OneLead(LeadsBath):
    @cached_property
    def slope(self) -> ResidueBath:
        assert self.side is not None
        return lead_slope(self.leads, self.side, self.bath)


@dataclass(frozen=True, eq=False, kw_only=True)
class CountedBath(LeadsBath):
    """The sites of the `left` lead, and then those of the `right` one."""

    left: _OneLead
    right: _OneLead

    @cached_property
    def slope(self) -> ResidueBath:
        return _joined(self.left.slope, self.right.slope)

    @cached_property
    def shortfall(self) -> lines.Misfit:
        return self.left.shortfall + self.right.shortfall


@lru_cache(maxsize=128)
def _counted_bath(alone: Junction, sites: int) -> CountedBath:
    fits = lead_baths(alone, sites)
    left, right = (_OneLead(alone, *fit, side) for side, fit in enumerate(fits))
    misfit = float(np.hypot(left.misfit, right.misfit) / np.sqrt(2))
    return CountedBath(alone, _joined(left.bath, right.bath), misfit, left=left, right=right)


def _jumps(molecule: Molecule, leaving: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """`lines.rate_matrix` without its diagonal, which moves no electron."""
    rates = lines.rate_matrix(molecule, leaving, entering)
    rates[range(4), :, range(4)] = 0
    return rates


class _Counter:
    """iL′ and iL″ for the right lead: on its modes' links, and in the rates that mend its misfit."""

    def __init__(self, junction: Junction, steady: SteadyState, bath: CountedBath) -> None:
        self._steady, molecule = steady, steady.molecule
        is_counted = np.arange(len(bath.bath.poles)) >= len(bath.left.bath.poles)
        self._operators = {order: steady.liouvillian.counting(is_counted, order) for order in (1, 2)}
        empty, filled, *slopes = seen_at_lines(junction, molecule, bath.right.shortfall)
        self._rates = {order: _jumps(molecule, (-1) ** order * empty, filled) for order in (1, 2)}
        self._rates_slope = _jumps(molecule, -slopes[0], slopes[1])

    def product(self, vector: np.ndarray, order: int = 1) -> np.ndarray:
        product = self._operators[order] @ np.asarray(vector, complex)
        flow = self._steady.flow(vector, self._rates[order])
        product[: len(flow)] += flow
        return product

    def _trace(self, product: np.ndarray) -> float:
        """Of Lρ, given iLρ, and in units of 2/h."""
        return np.pi * float(self._steady.populations(-1j * product).sum())

    def current(self, vector: np.ndarray, order: int = 1) -> float:
        return self._trace(self.product(vector, order))

    def conductance(self, response: np.ndarray) -> float:
        """Of L′, only the added rates change with φ in tier 0."""
        return self.current(response) + self._trace(self._steady.flow(self._steady.state, self._rates_slope))

    def noise(self, goal: float) -> tuple[float, float]:
        """S, and the residual of its solve."""
        state = self._steady.state
        drive = self.product(state)
        drive -= 1j * self._trace(drive) / np.pi * state
        fluctuation, residual = self._steady.driven(drive, goal, "fluctuation")
        return 2 * self.current(state, 2) + 4 * self.current(fluctuation), residual


def _count(
    junction: Junction,
    steady: SteadyState,
    bath: CountedBath,
    rates_slope: np.ndarray | None,
    goal: float,
    noise: bool,
) -> tuple[dict[str, float], float, float]:
    """I, dI/dV and if wanted S; the largest residual; and the share of them that rests on the closure."""
    counter = _Counter(junction, steady, bath)
    response, residual = steady.response(bath.slope, goal, rates_slope)
    values = {"current": counter.current(steady.state) if junction.drive else 0.0}
    values["conductance"] = counter.conductance(response)
    if noise and junction.drive:
        values["noise"], own = counter.noise(goal)
        residual = max(residual, own)
    elif noise:
        values["noise"] = 4 * junction.temperature * values["conductance"]
    # In linear response the current is that of ∂ρ/∂φ.
    carrier, name = (steady.state, "current") if junction.drive else (response, "conductance")
    damped = -1j * steady.liouvillian.closure[:, None, None] * carrier
    by_closure = counter.current(steady.driven(damped, _CLOSURE_GOAL, "closure")[0])
    return values, residual, abs(by_closure) / (abs(values[name]) + 1e-300)


def _magnification(junction: Junction, values: dict[str, float]) -> float:
    """How many times the terms exceed the current that they add up to.

    That is about U/Γ in blockade, where the transmission is (Γ/U)². No term exceeds the sequential current.
    """
    chord = values["current"] / junction.drive if junction.drive else values["conductance"]
    transmission = abs(chord) / junction.coupling_factor + 1e-300
    window = max(abs(junction.drive), 4 * junction.temperature, 1e-300)
    largest = min(transmission**-0.5, np.pi * junction.gamma / (window * transmission))
    return float(np.clip(largest, 1, _MOST_MAGNIFICATION))


class CountingTrials(Trials):
    """`Size.sites` are those of both leads together. Between like bands, only the noise is wanted of it."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.leads = with_each_lead(self.junction)
        self.usual_sites = budget.counted_sites(self.junction)
        self.fewest_sites *= 2
        self.site_step = 2  # two baths that differ in one lead alone would hide the other's error
        noise = ("noise",) if request.method.noise else ()
        if leads.are_proportional(self.junction):
            self.refined, self.refined_on_the_side = noise, {}
        else:
            self.refined = (*refined_observables(self.junction), *noise)

    def fit(self, sites: int) -> CountedBath:
        return _counted_bath(self.leads, sites)

    def _evaluate(self, size: Size) -> Evaluation:
        junction, added, bath, steps = self.junction, self.added(size), self.fit(size.sites), 0
        wants_noise = self.request.method.noise

        def tick() -> None:
            nonlocal steps
            steps += 1
            self.tick()

        molecule, guesses = molecule_of(junction, size.cutoff), self._guesses.open(size).steady
        steady = SteadyState(
            self.hierarchy(size), molecule, STEADY_SHARE * size.goal, tick, added.rates, guesses
        )
        values = dict.fromkeys(("current", "conductance", *["noise"] * wants_noise), np.nan)
        residual = closure_share = 0.0
        if not junction.is_interacting:
            values = {name: landauer.transport(junction)[name] for name in values}
        elif is_steady(steady, size.goal):
            values, residual, closure_share = _count(
                junction, steady, bath, added.slope, size.goal, wants_noise
            )
        magnification = _magnification(junction, values)
        share = _ITERATION_SHARE * magnification * residual
        errors = {name: share * abs(value) for name, value in values.items()}
        errors["current"] = (
            magnification**2 * steady.residual * abs(values["current"]) * junction.is_interacting
        )
        return evaluation_of(
            junction,
            steady,
            values,
            window_errors={},
            iteration_errors=errors,
            magnification=magnification if junction.is_interacting else 0.0,
            closure_share=closure_share,
            green_residual=residual,
            converged=is_steady(steady, size.goal) and is_settled(residual, size.goal),
            steps=steps,
        )
