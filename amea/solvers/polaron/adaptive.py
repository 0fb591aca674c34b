"""The adaptive quality: refines whatever limits a point most, until its error meets the tolerance."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np

from amea.model.method import seconds_allowed
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import LayoutEstimate, estimate
from amea.solvers.polaron.layout import WHOLE_RUNG, Layout, rung_of
from amea.solvers.polaron.limits import REFINED, Bath, Comparison, Limit, better_bath
from amea.solvers.polaron.precision import TRANSPORT
from amea.solvers.polaron.start import first_layout
from amea.solvers.polaron.trials import Trials

_SIDE_SHARE = 0.05  # of the budget, where only ⟨b†b⟩ or the occupations are left to refine
_WORTH_REFINING = 0.5  # of the largest part of the error, or its square for a part that misses by itself
_AIM = 0.99  # of the tolerance, so that a bar ends just inside it
_NEEDS_REMEDY = 0.7  # of the tolerance; beside the others, such a part will hardly fit
_AHEAD_SHARE = 0.4  # of the budget, within which a coarse bath is passed over
_WORTH_REMOVING = 1 / 3  # of the error that no refinement removes; less would hardly narrow the bar
_ROUND_SECONDS = 0.01  # the least that a round costs, so that the budget always runs out


def _precedence(excess: float, limit: Limit) -> int:
    """Of the parts that need a remedy anyway, the most far-reaching goes first."""
    return REFINED.index(type(limit)) if excess > _NEEDS_REMEDY else len(REFINED)


class Refinement:
    """The search of one junction. Once it has `run`, `lacks` is what it ran out of, if anything."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self.lacks: str | None = None

    def _shortage(self, layout: Layout, share: float) -> str | None:
        """What the layout would take too much of."""
        trials = self._trials
        if trials.spent + trials.cost(layout.sizes) > share * seconds_allowed(trials.tolerance):
            return "time"
        memory = max(budget.bytes_for(trials.junction, size) for size in layout.sizes)
        return None if trials.has_room(memory) else "memory"

    def _remedies(
        self, latest: LayoutEstimate, names: tuple[str, ...], tolerances: float = 1
    ) -> Iterator[Layout]:
        """For the largest parts of these observables' errors, if they exceed so many tolerances."""
        # What no refinement removes comes off the tolerance.
        allowed = {
            name: max(
                _AIM * tolerances * self._trials.tolerance * latest.scales[name] - latest.own_cutoff[name],
                _WORTH_REMOVING * latest.own_cutoff[name],
            )
            for name in names
        }
        if all(latest.reducible[name] <= allowed[name] for name in names):
            return
        parts = [
            (part[name] / allowed[name], limit, name)
            for limit, part in latest.parts.items()
            for name in names
        ]
        largest = max(excess for excess, *_ in parts)
        least = max(min(_WORTH_REFINING * largest, 1), _WORTH_REFINING**2 * largest)
        parts.sort(key=lambda part: (_precedence(*part[:2]), -part[0]))
        for excess, limit, name in parts:
            if excess >= least:
                yield from limit.remedies(name, excess)

    def _repaired(self, layout: Layout) -> Layout:
        """With too few rows a solve may not converge. Each comparison that lost one gets more.

        If that has not helped an earlier bath, a better one takes its place.
        """
        trials = self._trials
        spoilt = {
            size.sites for size in layout.sizes if rung_of(size) > WHOLE_RUNG and not trials[size].converged
        }
        if spoilt and layout.sites not in spoilt and (better := better_bath(trials, layout.sites)):
            baths = (*(sites for sites in layout.baths if sites not in spoilt), better)
            probe_sites = layout.sites if layout.probe_sites in spoilt else layout.probe_sites
            return replace(layout, baths=baths, probe_sites=probe_sites)

        def lost(sizes: list[Size]) -> bool:
            return not all(trials[size].converged for size in sizes)

        bath_rung = layout.bath_rung + lost(layout.bath_ladder)
        probe_rung = layout.probe_rung + lost(layout.probes)
        more_rows = lost(layout.row_ladder) or (bath_rung, probe_rung) == (
            layout.bath_rung,
            layout.probe_rung,
        )
        rung = max(layout.rung + more_rows, bath_rung, probe_rung)
        return replace(layout, rung=rung, bath_rung=bath_rung, probe_rung=probe_rung)

    def _choices(self, latest: LayoutEstimate) -> Iterator[tuple[Layout, float]]:
        """The best first, each with its share of the budget. Finding one can cost a bath fit."""
        if not np.isfinite(latest.relative_error(TRANSPORT)):
            yield self._repaired(latest.layout), 1.0
            return
        yield from zip(self._remedies(latest, self._trials.refined), repeat(1.0))
        for names, tolerances in self._trials.refined_on_the_side.items():
            yield from zip(self._remedies(latest, names, tolerances), repeat(_SIDE_SHARE))

    def _next_layout(self, latest: LayoutEstimate) -> Layout | None:
        if self._trials.request.method.is_first_look and latest.has_values:
            return None
        shortages = []
        for layout, share in self._choices(latest):
            shortages.append(self._shortage(layout, share))
            if not shortages[-1]:
                return layout
        self.lacks = shortages[0] if shortages else None
        return None

    def _past_coarse_baths(self, layout: Layout) -> Layout:
        """A bath that the small solves already show to be too coarse is not worth the large ones."""
        trials = self._trials
        while not trials.request.method.is_first_look and layout.top not in trials.done:
            small = Bath(Comparison(trials, replace(layout, rung=layout.bath_rung)))
            if not small.is_too_coarse() or not (sites := better_bath(trials, layout.sites)):
                break
            better = replace(layout, baths=(*layout.baths, sites))
            if self._shortage(better, _AHEAD_SHARE):
                break
            layout = better
        return layout

    def rounds(self) -> Iterator[LayoutEstimate]:
        trials = self._trials
        yield (latest := estimate(trials, self._past_coarse_baths(first_layout(trials))))
        while layout := self._next_layout(latest):
            trials.spent += _ROUND_SECONDS
            trials.tick()
            yield (latest := estimate(trials, self._past_coarse_baths(layout)))

    def run(self) -> LayoutEstimate:
        return best_of(self.rounds(), self._trials.tolerance)


def best_of(rounds: Iterable[LayoutEstimate], tolerance: float) -> LayoutEstimate:
    """The last estimate that has values, unless it misses the tolerance with twice an earlier one's bar."""
    rounds = list(rounds)
    *earlier, last = [each for each in rounds if each.has_values] or rounds[-1:]
    widened = (_reaching(each, last) for each in earlier)
    best = min(widened, key=lambda each: each.relative_error(TRANSPORT), default=last)
    is_setback = last.relative_error(TRANSPORT) > max(tolerance, 2 * best.relative_error(TRANSPORT))
    return best if is_setback else last


def _reaching(earlier: LayoutEstimate, later: LayoutEstimate) -> LayoutEstimate:
    """With bars that reach the later values, since those may be the better ones after all."""
    errors = {
        name: max(error, abs(later.values[name] - earlier.values[name]))
        for name, error in earlier.errors.items()
    }
    return replace(earlier, errors=errors)
