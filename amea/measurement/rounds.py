"""A whole fit: a search with quick curves, then rounds that correct those by an accurate one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement import statements, uncertainty
from amea.measurement.approach import approach
from amea.measurement.calibration import Calibration
from amea.measurement.models import model_for
from amea.measurement.models.base import Accurate, Unsolved
from amea.measurement.plan import Plan
from amea.measurement.result import Fit
from amea.measurement.search import Search
from amea.measurement.solves import Request, Solver, Stopped
from amea.measurement.trace import Trace, noise_level
from amea.model.parameters import Parameter
from amea.model.phrases import in_laboratory_units

PATIENCE = Parameter(
    "patience", "patience", "The seconds after which a fit that is adrift gives up.", (0, 1e9)
)
USUAL_PATIENCE = 90.0
MOST_ROUNDS = 5
_HEADWAY = 0.5  # a search that has lowered its cost to this share in the later half of its time goes on
_USUAL_BATCHES = 14  # of solves in a fit; the progress bar is at 63% after so many
_QUICK_SLOPE_ERROR = 0.3  # the share of its last move by which a parameter may be off
_CRAWLING = "no step made yet; this may take an hour, unlike a kondo or vibronic fit"
"""The stage of a fit whose solves are so slow that it has no derivative when its patience ends."""


class _Adrift(Exception):
    """The search has run out of patience."""


class Fitter:
    """`progress(stage, fraction)` is called often, and may raise `Stopped`. `improved` gets each better fit.

    After `patience` seconds, a fit that is adrift ends with the best values so far. `evident_valley` names
    the parameters that the data cannot tell apart by their mere shape, however slow the solves are.
    Raises `InputError` at once for data that cannot be fitted.
    """

    def __init__(
        self,
        plan: Plan,
        data: Trace,
        solver: Solver,
        progress: Callable[[str, float], None] | None = None,
        improved: Callable[[Fit], None] | None = None,
        patience: float = USUAL_PATIENCE,
        lacks_temperature: bool = False,
        evident_valley: Callable[[], Sequence[str]] = tuple,
    ) -> None:
        self._evident_valley = cache(evident_valley)
        self._patience, self._lacks_temperature, self._improved = patience, lacks_temperature, improved
        self._history: list[tuple[float, float]] = []
        """The time and the cost of each better fit."""
        self._plan, self._data = plan, plan.select(data)
        self._solver, self._progress = solver, progress or (lambda stage, fraction: None)
        self._calibration = Calibration(plan, self._data)
        self._model = model_for(plan, self._calibration.grid, self._solve)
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
            return replace(self._best(), findings=statements.STOPPED)
        except _Adrift:
            if not self._search.match:
                raise InputError(statements.without_curve(self._evident_valley(), self._patience)) from None
            return self._unsettled()
        except Unsolved as failure:
            cause = in_laboratory_units(str(failure), self._plan.energy_unit)
            if not self._search.match:
                raise InputError(f"the start of the fit cannot be solved: {cause}") from None
            return replace(self._best(), findings=statements.broken_off(cause))

    def _approach(self) -> None:
        search, self._stage, self._calibration.upright = self._search, "searching", True
        search.prepare(rough=True)
        try:
            search.anchor()
        except Unsolved:
            search.prepare()
            search.anchor()
        approach(search, self._calibration)
        self._calibration.upright = False

    def _refine(self) -> Fit:
        search = self._search
        self._approach()
        for _ in range(MOST_ROUNDS):
            anchor, self._stage = search.junction, "solving accurately"
            search.prepare()
            accurate = self._model.accurate(anchor)
            search.anchor(accurate.curve)
            self._stage = "refining"
            search.differentiate(central=True)
            search.run(negligible=0.2)
            moved = np.abs(search.values(search.junction) - search.values(anchor))
            fit = self._assess(accurate, moved)
            errors = np.hypot(fit.statistical_errors, fit.solver_errors)[: len(moved)]
            if settled := bool(np.all(moved <= np.clip(errors, 0.005 * search.sizes, 0.05 * search.sizes))):
                break
        bounds = self._calibration.bounds | {
            name: self._plan.limits(name) for name in self._plan.junction_names
        }
        self._patience, self._stage = math.inf, "checking the defaults"
        doubts = statements.Doubts(
            solver=accurate.doubts,
            failures=search.failures,
            valley=None if settled else search.valley(),
            doubled={name: self._doubled(name) for name in self._plan.defaults},
            lacks_temperature=self._lacks_temperature,
            smoothing=self._model.smoothing,
        )
        return replace(fit, findings=statements.judge(fit, bounds, doubts), finished=True)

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

    def _unsettled(self) -> Fit:
        fit, valley = self._best(), self._evident_valley() or self._search.valley()
        findings = statements.adrift(fit, valley, self._lacks_temperature, self._model.smoothing)
        return replace(fit, findings=findings)

    def _doubled(self, name: str) -> statements.Doubling | None:
        """What twice the held value would do, to first order in the curve's change.

        None if it has no curve.
        """
        match, junction = self._search.match, self._search.junction
        assert match
        change = self._search.change_to(junction.replace(**{name: 2 * getattr(junction, name)}))
        if change is None:
            return None
        signal, jacobian = self._calibration.response(match, change[None])[:, 0], self._jacobian()
        left = float(np.std(uncertainty.beyond(jacobian, signal)))
        return statements.Doubling(np.abs(uncertainty.sensitivity(jacobian) @ signal), left)

    def _jacobian(self) -> np.ndarray:
        match, calibration = self._search.match, self._calibration
        assert match
        return np.hstack([calibration.response(match, self._search.slopes), calibration.derivatives(match)])

    def _solve(self, requests: Sequence[Request]) -> list[Any]:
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
        match, count = self._search.match, len(self._plan.names)
        assert match
        unknown = np.full(count, np.nan)
        return Fit(
            plan=self._plan,
            data=self._data,
            junction=self._search.junction,
            instrument=match.instrument,
            curve=match.signal,
            curve_error=np.full(len(self._data), np.nan),
            statistical_errors=unknown,
            solver_errors=unknown,
            correlations=np.full((count, count), np.nan),
            solves=self._solves,
            seconds=time.perf_counter() - self._began,
        )

    def _assess(self, accurate: Accurate, moved: np.ndarray) -> Fit:
        match, calibration = self._search.match, self._calibration
        assert match
        jacobian = self._jacobian()
        moves = uncertainty.sensitivity(jacobian)
        errors = calibration.response(match, np.array(accurate.errors))
        stale = _QUICK_SLOPE_ERROR * np.pad(moved, (0, len(moves) - len(moved)))
        return replace(
            self._best(),
            curve_error=np.linalg.norm(errors, axis=1),
            statistical_errors=uncertainty.statistical_errors(moves, match.residuals),
            solver_errors=np.hypot(np.linalg.norm(moves @ errors, axis=1), stale),
            correlations=uncertainty.correlations(moves),
            solver_residual=float(
                np.linalg.norm(uncertainty.beyond(jacobian, errors)) / math.sqrt(len(errors))
            ),
        )
