"""One small solve for each point of a curve, and a larger one where a point is plainly off."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.scales import no_colder_than
from amea.solvers.backend.interface import Answer, Progress, Request
from amea.solvers.polaron import sketch_size
from amea.solvers.polaron.baths import LeadsBath, fitted_bath
from amea.solvers.polaron.budget import CUTOFFS, Size
from amea.solvers.polaron.layout import ROW_GROWTH
from amea.solvers.polaron.rates import Thermostat
from amea.solvers.polaron.solver import answer_of
from amea.solvers.polaron.spectrum import with_spectra
from amea.solvers.polaron.spectrum_terms import Terms
from amea.solvers.polaron.trials import Trials
from amea.solvers.polaron.window import BiasWindow, fit_window, usual_poles

_METHOD = Method.preset("adaptive", spectra=False)
_WARMTH_PER_BIAS, _WARMTH_PER_GAMMA = 0.01, 0.33  # the leads may be this warm, which saves poles
_USUAL_MOLECULE = {"U": 0.6, "g": 0.1, "omega_b": 1.0}  # in half bandwidths
_FEWEST_BIASED_POLES = 4
_LANCZOS = 0.02
_CANCELLING = (
    15  # Σ|residue|/√|pole| over Γ. One fit in fifty has two poles so close that it upsets few rows.
)

# The share of each measure that counts as a doubt of dI/dV. Chosen on seed 0 of `benchmarks/sketch.py`.
_CLOSURE, _MISFIT, _TAIL, _WINDOW = 0.5, 0.3, 0.25, 0.3
_COUPLED = 10  # from g = ω_b/10 on, the weight on the top states counts in full
_FINE, _MISLEADING = 0.06, 0.3  # doubts, over the curve's height
_MOST_SECONDS = 0.6
_STALLING = 10  # times the cost: such a solve ends in double precision, and the next may stall too


class _SketchTrials(Trials):
    """The solves of one point, of which `size` is the latest."""

    def __init__(self, request: Request, size: Size) -> None:
        super().__init__(request)
        junction = request.junction
        # So few rows heat a slow phonon far more than holding it can err.
        self.thermostat = Thermostat.of(junction, roughly=True)
        poles = max(usual_poles(junction), _FEWEST_BIASED_POLES if junction.drive else 0)
        bath = self.fitted(size.sites).bath
        cancels = np.sum(np.abs(bath.residues) / np.sqrt(np.abs(bath.poles))) > _CANCELLING * junction.gamma
        self.size = size._replace(sites=size.sites + int(cancels), poles=poles, held=bool(self.thermostat))

    def fit(self, sites: int) -> LeadsBath:
        return fitted_bath(self.leads, sites, roughly=True)

    def window(self, size: Size) -> BiasWindow:
        """Fitted for a usual molecule and equal couplings, so that a drag finds it ready."""
        band = min(self.junction.half_bandwidth, 100)
        usual = self.leads.replace(
            asymmetry=1, **{name: share * band for name, share in _USUAL_MOLECULE.items()}
        )
        return fit_window(usual, size.poles)

    @property
    def seconds(self) -> float:
        return sum(
            sketch_size.seconds_for(self.junction, size, done.steps) * (1 if done.converged else _STALLING)
            for size, done in self.done.items()
        )

    def doubts(self) -> dict[Size, float]:
        """Each larger size, with what the latest dI/dV may be off by for the lack of it."""
        junction, size, solve = self.junction, self.size, self[self.size]
        more_rows = size._replace(rows=int(ROW_GROWTH * size.rows))
        better_bath = size._replace(sites=size.sites + 2, rows=2 * size.rows)
        if not solve.converged:
            return {better_bath: math.inf}
        current = abs(solve["current"])
        transmission = max(abs(solve["conductance"]), current / abs(junction.drive or math.inf))
        doubts = {
            more_rows: (_CLOSURE * solve.closure_share + solve.negative_weight) * transmission,
            better_bath: _MISFIT * self.misfit(size.sites) * solve.magnification * transmission,
            size._replace(poles=size.poles + 2): _WINDOW * solve.window_errors["conductance"],
            size._replace(goal=size.goal / 8): solve.iteration_errors["conductance"],
        }
        if junction.has_phonon and size.cutoff != self.request.cutoff:
            higher = min(size.cutoff + CUTOFFS[1] - CUTOFFS[0], self.request.cutoff or math.inf)
            crowding = solve.tail * min(_COUPLED * junction.g / junction.omega_b, 1)
            doubts[size._replace(cutoff=int(higher))] = (
                _TAIL * crowding * max(transmission, current / (2 * junction.omega_b))
            )
        return doubts


class _Doubt(NamedTuple):
    amount: float
    point: _SketchTrials
    remedy: Size


def _point(junction: Junction, cutoff: int | None, progress: Progress) -> _SketchTrials:
    warmth = min(_WARMTH_PER_BIAS * abs(junction.bias), _WARMTH_PER_GAMMA * junction.gamma)
    junction = no_colder_than(junction, warmth) if not junction.temperature_difference else junction
    request = Request(junction, _METHOD, cutoff, np.zeros(0), None, progress)
    return _SketchTrials(request, sketch_size.first_size(junction, cutoff))


def _largest_doubt(point: _SketchTrials) -> _Doubt:
    remedy, amount = max(point.doubts().items(), key=lambda pair: pair[1])
    return _Doubt(amount, point, remedy)


class SketchPoints:
    """The points of one curve. They share its time, and a later call finds those of an earlier one."""

    def __init__(self, cutoff: int | None, progress: Progress) -> None:
        self._cutoff, self._progress = cutoff, progress
        self._doubts: dict[Junction, _Doubt] = {}

    def values(self, junctions: Iterable[Junction]) -> dict[Junction, dict[str, float]] | None:
        """Each junction's observables, or None if the curve through them would mislead."""
        doubts = self._doubts
        for junction in junctions:
            if junction not in doubts:
                doubts[junction] = _largest_doubt(_point(junction, self._cutoff, self._progress))
        while True:
            solves = {junction: point[point.size] for junction, (_, point, _) in doubts.items()}
            height = max(
                (abs(each["conductance"]) for each in solves.values() if each.is_physical), default=0.0
            )
            junction, (amount, point, remedy) = max(doubts.items(), key=lambda pair: pair[1].amount)
            seconds = sum(each.point.seconds for each in doubts.values())
            seconds += sketch_size.seconds_for(point.junction, remedy, solves[junction].steps)
            if amount <= _FINE * height or seconds > _MOST_SECONDS:
                break
            point.size = remedy
            doubts[junction] = _largest_doubt(point)
        return (
            {key: solve.values for key, solve in solves.items()} if amount <= _MISLEADING * height else None
        )


def solve_spectra(request: Request) -> Answer:
    """The back end for a sketch of the functions of frequency."""
    trials = _SketchTrials(request, sketch_size.spectra_size(request.junction, request.cutoff))
    size, solve = trials.size, trials[trials.size]
    answer = answer_of(trials, size, solve.values, solve.phonon_distribution, size.cutoff)
    return with_spectra(trials, answer, Terms({size: 1}), _LANCZOS) if answer.converged else answer
