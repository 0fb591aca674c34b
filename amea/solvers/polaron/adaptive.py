"""The adaptive quality: refines whatever limits a point most, until its error meets the tolerance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from amea.bath.of_junction import residue_bath
from amea.model.scales import error_scales
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import CUTOFFS, MOST_SITES
from amea.solvers.polaron.estimate import Estimate, Plan, estimate, margin
from amea.solvers.polaron.trials import Trials

_BETTER_BATH = 2.5  # times less misfit
_FIRST_ROWS, _FIRST_LOOK_ROWS = 45, 26  # times the square of the sites; tiers 0 to 2 take about 13
_PHONON_SHARE = 0.1  # of the budget, where only ⟨b†b⟩ is left to refine


class Refinement:
    """The search of one junction."""

    def __init__(self, trials: Trials, tolerance: float) -> None:
        self._trials, self._junction, self._tolerance = trials, trials.junction, tolerance
        self._fixed = trials.request.cutoff
        self._cutoffs = list(CUTOFFS)
        if self._fixed is not None:
            self._cutoffs = sorted({self._fixed, *(each for each in CUTOFFS if abs(each - self._fixed) > 1)})

    def _misfit(self, sites: int) -> float:
        return residue_bath(self._junction, sites)[1]

    def _better_bath(self, sites: int) -> int | None:
        wanted = self._misfit(sites) / _BETTER_BATH
        return next((more for more in range(sites + 1, MOST_SITES + 1) if self._misfit(more) < wanted), None)

    def _above(self, cutoff: int) -> int | None:
        return next((each for each in self._cutoffs if each > cutoff), None)

    def _first_plan(self) -> Plan:
        goal = min(1.5 * self._tolerance, 0.3)  # a bath errs by less than its misfit, as a rule
        coarse = next((sites for sites in range(4, 10) if self._misfit(sites) < goal), 10)
        sites = max(self._better_bath(coarse) or coarse + 2, self._trials.request.method.bath_sites)
        first_rows = (_FIRST_LOOK_ROWS if self._tolerance == 1 else _FIRST_ROWS) * coarse**2
        first_rows = max(first_rows, _FIRST_ROWS * 4**2)  # tier 2 alone often has no steady state
        if not self._junction.has_phonon:
            cutoff = CUTOFFS[0] if self._fixed is None else self._fixed
            return Plan(coarse, sites, first_rows, 2, coarse, 0, cutoff, cutoff, cutoff, cutoff)
        bulk = budget.first_cutoff(self._junction)
        working = bulk if self._fixed is None else min(bulk, self._fixed)
        highest = max(self._above(bulk + 1) or CUTOFFS[-1], self._fixed or 0)
        lower = max(each for each in self._cutoffs if each < highest)
        shown = highest if self._fixed is None else self._fixed
        plan = Plan(coarse, sites, first_rows, 2, coarse, 0, working, shown, lower, highest)
        while not self._fits(plan) and plan.first_rows > 200:
            plan = replace(plan, first_rows=int(plan.first_rows / 1.5))
        return plan

    def _fits(self, plan: Plan, share: float = 1.0) -> bool:
        seconds = self._trials.spent + self._trials.cost(plan.sizes)
        memory = max(budget.bytes_for(self._junction, size) for size in plan.sizes)
        return seconds <= share * budget.seconds_allowed(self._tolerance) and self._trials.has_room(memory)

    def _remedies(self, latest: Estimate, limit: str) -> Iterator[Plan]:
        """The plans that would reduce this part of the error."""
        plan = latest.plan
        if limit == "rows":
            yield replace(plan, rung=plan.rung + 1)
        elif limit == "bath":
            if sites := self._better_bath(plan.sites):
                yield replace(plan, coarse=plan.sites, sites=sites, least_bath_error=latest.bath_legacy)
            if latest.parts["bath"][1] > plan.least_bath_error[1]:
                yield replace(plan, rung=plan.rung + 1)  # two baths also differ in their rows' error
        elif limit == "cutoff" and (highest := self._above(plan.highest)):
            shown = highest if self._fixed is None else plan.shown
            yield replace(plan, lower=plan.highest, highest=highest, shown=shown)
        elif limit == "mixed":
            if plan.probe_rung < plan.rung - 1:
                yield replace(plan, probe_sites=plan.coarse, probe_rung=plan.probe_rung + 1)
            elif plan.probe_sites < plan.sites:
                yield replace(plan, probe_sites=plan.sites)
            if (working := self._above(plan.working)) and working <= plan.shown:
                yield replace(plan, working=working)

    def _next_plan(self, latest: Estimate) -> Plan | None:
        plan = latest.plan
        if not np.isfinite(latest.errors).all():  # with too few rows, a solve may not converge
            lost = {name for name, part in latest.parts.items() if not np.isfinite(part).all()}
            probe_rung = plan.probe_rung + bool(lost - {"rows", "bath"})
            rung = max(plan.rung + ("rows" in lost), probe_rung + 1)
            return wider if self._fits(wider := replace(plan, rung=rung, probe_rung=probe_rung)) else None
        scales = error_scales(self._junction, *latest.values[:3])
        # What no refinement removes comes off the tolerance. If that is too much, a third of it is the aim.
        given = latest.parts["fixed"] + margin(self._trials, latest.values)
        allowed = np.maximum(0.99 * self._tolerance * scales - given, given / 3)
        for watched, share in ((slice(2), 1.0), (slice(2, 3), _PHONON_SHARE)):
            if np.all((latest.reducible <= allowed)[watched]):
                continue
            excess = {
                name: np.max((part / allowed)[watched])
                for name, part in latest.parts.items()
                if name != "fixed"
            }
            excess["bath"] *= 0.6  # part of it is the rows' error, and more sites would add to that
            for limit in sorted(excess, key=excess.__getitem__, reverse=True):
                if excess[limit] < 0.5 * max(excess.values()):
                    break
                for remedy in self._remedies(latest, limit):
                    if self._fits(remedy, share):
                        return remedy
        return None

    def run(self) -> Estimate:
        """The last estimate. If that misses, an earlier one that agrees with it and has half its error."""
        best = latest = estimate(self._trials, self._first_plan())
        while plan := self._next_plan(latest):
            latest = estimate(self._trials, plan)
            apart = np.abs(latest.values[:2] - best.values[:2]) > latest.errors[:2]
            missed = not latest.errors[1] <= self._tolerance / 2 * abs(latest.values[1])
            if apart.any() or not (missed and latest.errors[1] > 2 * best.errors[1]):
                best = latest
        return best
