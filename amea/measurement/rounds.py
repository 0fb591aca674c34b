"""A whole fit: a search with quick curves, then rounds that correct those by an accurate one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from amea.measurement.trace import Trace

MOST_ROUNDS = 5
_USUAL_BATCHES = 14  # of solves in a fit; the progress bar is at 63% after so many
_QUICK_SLOPE_ERROR = 0.3  # the share of its last move by which a parameter may be off


class Fitter:
    """`progress(stage, fraction)` is called often, and may raise `Stopped`. `improved` gets each better fit.

    Raises `InputError` at once for data that cannot be fitted.
    """

    def __init__(
        self, plan: Plan, data: Trace, solver: Solver, progress: Callable[[str, float], None] | None = None,
        improved: Callable[[Fit], None] | None = None,
    ) -> None:  # fmt: skip
        self._plan, self._data = plan, plan.select(data)
        self._solver, self._progress = solver, progress or (lambda stage, fraction: None)
        self._calibration = Calibration(plan, self._data)
        self._model = model_for(plan, self._calibration.grid, self._solve)
        self._search = Search(self._model, self._calibration, lambda: improved and improved(self._best()))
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
        except Unsolved as failure:
            if not self._search.match:
                raise InputError(f"the start of the fit cannot be solved: {failure}") from None
            return replace(self._best(), findings=statements.broken_off(str(failure)))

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
        found = statements.judge(fit, bounds, settled, accurate.doubts, search.failures)
        return replace(fit, findings=found, finished=True)

    def _solve(self, requests: Sequence[Request]) -> list[Any]:
        def tick(done: float) -> None:
            self._progress(self._stage, 1 - math.exp(-(self._batches + done) / _USUAL_BATCHES))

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
        jacobian = np.hstack(
            [calibration.response(match, self._search.slopes), calibration.derivatives(match)]
        )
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
