"""A whole fit: a search with quick curves, then rounds that correct those by an accurate one."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from amea.errors import InputError
from amea.measurement import verdict
from amea.measurement.assessment import Assessment
from amea.measurement.recording import Recording
from amea.measurement.regression import SIGNIFICANT, Regression, Solution
from amea.measurement.request import Request
from amea.measurement.result import Fit
from amea.measurement.solved import doubts, solves
from amea.measurement.solved.approach import approach
from amea.measurement.solved.base import Accurate, Model, Solve, Unsolved
from amea.measurement.solved.calibration import Calibration
from amea.measurement.solved.junction import BiasedJunction
from amea.measurement.solved.plan import Plan
from amea.measurement.solved.search import Search
from amea.measurement.solved.solves import Solver, Stopped
from amea.measurement.solved.tangent import Tangent
from amea.measurement.solved.tip import AdaptiveTip, NrgTip
from amea.measurement.trace import noise_level
from amea.model.junction import Junction
from amea.model.phrases import in_laboratory_units

MOST_ROUNDS = 5
_HEADWAY = 0.5  # a search that has lowered its cost to this share in the later half of its time goes on
_USUAL_BATCHES = 14  # of solves in a fit; the progress bar is at 63% after so many
_QUICK_SLOPE_ERROR = 0.3  # the share of its last move by which a parameter may be off
_FAR = 0.3  # of a parameter's size; so far away the other starts lie
_CRAWLING = "no step made yet; this may take an hour, unlike a kondo or vibronic fit"
"""The stage of a fit whose solves are so slow that it has no derivative when its patience ends."""


def model_for(plan: Plan, grid: np.ndarray, solve: Solve) -> Model:
    kind = BiasedJunction if plan.model == "junction" else NrgTip if plan.uses_nrg else AdaptiveTip
    return kind(plan, grid, solve)


class _OtherStart(NamedTuple):
    """χ² is higher by `rise` at this `junction`, which has these other `values` in the reported units."""

    rise: float
    junction: Junction
    values: dict[str, float]


class _Adrift(Exception):
    """The search has run out of patience."""


class Rounds:
    """Of the `recording`'s points. `progress` and `improved` are those of `Fitter.run`.

    After the request's patience, a fit that is adrift ends with the best values so far. `evident_valley`
    names the parameters that the data cannot tell apart by their mere shape, however slow the solves are.
    """

    def __init__(
        self,
        plan: Plan,
        recording: Recording,
        request: Request,
        solver: Solver,
        progress: Callable[[str, float], None] | None,
        improved: Callable[[Fit], None] | None,
        lacks_temperature: bool,
        evident_valley: Callable[[], Sequence[str]],
    ) -> None:
        self._plan, self._evident_valley = plan, cache(evident_valley)
        self._patience, self._lacks_temperature, self._improved = (
            request.patience,
            lacks_temperature,
            improved,
        )
        self._history: list[tuple[float, float]] = []
        """The time and the cost of each better fit."""
        self._solver, self._progress = solver, progress or (lambda stage, fraction: None)
        self._calibration = Calibration(Tangent(plan, recording, request.background_order))
        self._model = model_for(plan, self._calibration.tangent.grid, self._solve)
        self._search = Search(self._model, self._calibration, self._note_improvement)
        self._stage, self._batches, self._solves, self._began = "", 0, 0, 0.0

    def run(self) -> Fit:
        """Stopping and a failed solve keep the best so far. Before there is any, they raise."""
        self._began = time.perf_counter()
        try:
            return self._refine()
        except (Stopped, KeyboardInterrupt):
            if not self._search.match:
                raise
            return replace(self._best(), findings=doubts.STOPPED)
        except _Adrift:
            if not self._search.match:
                raise InputError(doubts.without_curve(self._evident_valley(), self._patience)) from None
            fit = self._best()
            return replace(
                fit, findings=self._doubts(self._evident_valley() or self._search.valley()).adrift(fit)
            )
        except Unsolved as failure:
            cause = in_laboratory_units(str(failure), self._plan.energy_unit)
            if not self._search.match:
                raise InputError(f"the start of the fit cannot be solved: {cause}") from None
            return replace(self._best(), findings=doubts.broken_off(cause))

    def _approach(self) -> None:
        search, self._stage, self._calibration.upright = self._search, "searching", True
        search.prepare(rough=True)
        try:
            search.correct()
        except Unsolved:
            search.prepare()
            search.correct()
        approach(search, self._calibration)
        self._calibration.upright = False

    def _refine(self) -> Fit:
        search = self._search
        self._approach()
        for rounds_left in reversed(range(MOST_ROUNDS)):
            start, self._stage = search.junction, "solving accurately"
            search.prepare()
            accurate = self._model.accurate(start)
            search.correct(accurate.curve)
            self._stage = "refining"
            search.differentiate(central=True)
            search.run(negligible=0.2)
            moved = np.abs(search.values(search.junction) - search.values(start))
            shape = self._tangent(accurate, _QUICK_SLOPE_ERROR * moved)
            best = Assessment(self._solution(shape))
            errors = [best.errors[name] / self._plan.factor(name) for name in search.names]
            settled = bool(np.all(moved <= np.clip(errors, 0.005 * search.sizes, 0.05 * search.sizes)))
            others = self._other_starts(best, accurate) if settled else []
            if others and others[0].rise < -SIGNIFICANT and rounds_left:
                search.restart(others[0].junction)
            elif settled:
                break
        self._patience, self._stage = math.inf, "checking the defaults"
        moved_names = [name for each in others for name in each.values]
        shape.unfixed = [name for name in search.names if moved_names.count(name) > 1]
        own = replace(
            self._doubts(None if settled else search.valley()),
            doubled=self._doubled(best),
            solver=accurate.doubts,
            failures=search.failures,
        )
        shape.with_kondo_temperature(self._model.kondo_temperature(search.junction))
        fit = verdict.judged(
            Assessment(best.solution), [each.values for each in others], own.misfit_cause(self._best())
        )
        fit = replace(fit, plan=self._plan, solves=self._solves)
        return replace(fit, findings=own.findings(fit))

    def _doubts(self, valley: Sequence[str] | None) -> doubts.Doubts:
        return doubts.Doubts(self._plan, self._lacks_temperature, self._model.smoothing, valley, doubled={})

    def _note_improvement(self) -> None:
        assert self._search.match
        self._history.append((time.perf_counter() - self._began, self._search.match.cost))
        if self._improved:
            self._improved(self._best())

    def _is_adrift(self) -> bool:
        """Past its patience, and either in a valley, or far from the data and getting no closer."""
        elapsed, match = time.perf_counter() - self._began, self._search.match
        if elapsed < self._patience:
            return False
        if self._evident_valley():
            return True
        if not match or not len(self._search.slopes):
            return False
        earlier = min((cost for when, cost in self._history if when < elapsed / 2), default=math.inf)
        is_far = np.std(match.residuals) > 2 * noise_level(match.residuals)
        if is_far and match.cost < _HEADWAY * earlier < math.inf:
            return False
        return bool(self._search.valley()) or (is_far and self._stage == "searching" and earlier < math.inf)

    def _other_starts(self, best: Assessment, accurate: Accurate) -> list[_OtherStart]:
        """Each parameter far to either side, where that fits about as well or better; the best first.

        The solver's rounding can pass for a derivative, and hold a search at its start with small errors.
        """
        search, tangent, self._stage = self._search, self._calibration.tangent, "trying other starts"
        here, starts = search.values(search.junction), []
        for (axis, name), sign in itertools.product(enumerate(search.names), (-1, 1)):
            junction = search.inside(here + sign * _FAR * search.sizes * (np.arange(len(here)) == axis))
            if abs(search.values(junction) - here)[axis] * self._plan.factor(name) > 4 * best.errors[name]:
                starts.append((name, junction))
        found = []
        for (name, junction), curve in zip(
            starts, search.curves_at([each for _, each in starts]), strict=True
        ):
            if curve is not None:
                shape = tangent.at(junction, curve, search.slopes, accurate.errors)
                start = {**best.solution.values[0], **{each: shape.start[each] for each in search.names}}
                there = Assessment(
                    Regression(shape, tangent.order, pinned={name: start[name]}).search([start])
                )
                rise = best.chi_square(name, there) - best.chi_square(name, best)
                found.append(_OtherStart(rise, junction, {name: start[name]}))
        return sorted((each for each in found if each.rise < SIGNIFICANT), key=lambda each: each.rise)

    def _doubled(self, best: Assessment) -> dict[str, doubts.Doubling | None]:
        """What twice each default would do, to first order in the curve's change."""
        match, junction, found = self._search.match, self._search.junction, dict.fromkeys(self._plan.defaults)
        assert match
        curves = self._search.curves_at([junction.replace(**{x: 2 * getattr(junction, x)}) for x in found])
        for name, curve in zip(self._plan.defaults, curves, strict=True):
            if curve is not None:
                signal = self._calibration.response(match, (curve - match.curve)[None])
                left = np.sqrt(np.mean(best.leftover(signal) ** 2)) / best.solution.regression.weights[0]
                found[name] = doubts.Doubling(best.shifts(signal), float(left))
        return found

    def _solve(self, requests: Sequence[solves.Request]) -> list[Any]:
        def tick(done: float) -> None:
            is_crawling = time.perf_counter() - self._began > self._patience and not len(self._search.slopes)
            stage = _CRAWLING if is_crawling and self._plan.junction_names else self._stage
            self._progress(stage, 1 - math.exp(-(self._batches + done) / _USUAL_BATCHES))
            if self._is_adrift():
                raise _Adrift

        tick(0)
        answers = self._solver(requests, tick)
        self._batches, self._solves = self._batches + 1, self._solves + len(requests)
        return answers

    def _best(self) -> Fit:
        """Without uncertainties."""
        seconds = time.perf_counter() - self._began
        return replace(
            verdict.unjudged(self._solution(self._tangent())),
            plan=self._plan,
            solves=self._solves,
            seconds=seconds,
        )

    def _tangent(self, accurate: Accurate | None = None, stale: np.ndarray | None = None) -> Tangent:
        """At the best junction, whose parameters may be `stale` by so much."""
        search, match, tangent = self._search, self._search.match, self._calibration.tangent
        assert match
        slopes = search.slopes if len(search.slopes) else np.zeros((len(search.names), len(tangent.grid)))
        further = (
            {}
            if stale is None
            else {x: error * self._plan.factor(x) for x, error in zip(search.names, stale, strict=True)}
        )
        return tangent.at(search.junction, match.curve, slopes, accurate.errors if accurate else (), further)

    def _solution(self, shape: Tangent) -> Solution:
        """The best match, with the junction's parameters among its unknowns."""
        assert self._search.match
        solution, regression = self._search.match.solution, Regression(shape, shape.order)
        return replace(
            solution, regression=regression, values=[{**shape.start, **solution.values[0]}], settled=True
        )
