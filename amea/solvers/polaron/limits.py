"""Each approximation of the adaptive quality, with its measure and its remedy.

The factors were calibrated on seeds 0 to 4 of `benchmarks/error_bars.py`, and on biased points of
seeds 10 to 21.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from amea.model.junction import Junction
from amea.model.scales import cold_error, error_scales
from amea.solvers.polaron import precision
from amea.solvers.polaron.budget import CUTOFFS, MOST_SITES, Size
from amea.solvers.polaron.layout import WHOLE_RUNG, Layout
from amea.solvers.polaron.trials import Trials

BETTER_BATH = 1.8  # times less misfit. One more site may not give that, since symmetric leads use pairs.
_WORTH_REPEATING, _AIM = 0.5, 6  # a remedy that repeats every solve is for a large part, and cuts it well
BLOCKADE = 12  # the magnification above which small solves can agree on a wrong value
_STRONG_COUPLING = 12  # Γ/T, above which they can too, on a Kondo peak that they do not yet have
_STRONGEST_SIDE_BANDS = 2  # g/ω_b; a larger one counts no more
_PLATEAU = 0.5  # of I/φ: where dI/dV is less than that, a share of the transmission refers to it
_BIAS_PER_TEMPERATURE = 8  # a bias weakens the Kondo peak about as a temperature of φ/8 does


def is_blockaded(trials: Trials, size: Size) -> bool:
    return not trials[size].magnification <= BLOCKADE


def _coldness(junction: Junction) -> float:
    """Γ/T, where a bias acts as a temperature."""
    warmth = max(junction.temperature, abs(junction.bias) / _BIAS_PER_TEMPERATURE)
    return junction.gamma / max(warmth, 1e-9) if junction.is_interacting else 0.0


def _side_band_strength(junction: Junction) -> float:
    return min(junction.g / junction.omega_b, _STRONGEST_SIDE_BANDS)


def may_stall(trials: Trials, size: Size) -> bool:
    """Whether solves with less than the whole of tier 3 can agree on a wrong value."""
    junction = trials.junction
    return _coldness(junction) > _STRONG_COUPLING or (junction.has_phonon and is_blockaded(trials, size))


def better_bath(trials: Trials, sites: int) -> int | None:
    wanted = trials.misfit(sites) / BETTER_BATH
    return next((each for each in range(sites + 1, MOST_SITES + 1) if trials.misfit(each) < wanted), None)


def cutoff_above(trials: Trials, cutoff: int) -> int | None:
    """The next of the usual cutoffs. A cutoff of the user's own takes the place of its neighbours."""
    own = trials.request.cutoff
    cutoffs = CUTOFFS if own is None else sorted({own, *(each for each in CUTOFFS if abs(each - own) > 1)})
    return next((each for each in cutoffs if each > cutoff), None)


def cutoff_below(cutoff: int) -> int:
    """The next of the usual cutoffs, and below those half as many."""
    return max((each for each in CUTOFFS if each < cutoff), default=cutoff // 2)


def _with_larger_probe(layout: Layout) -> Layout | None:
    """First the best bath, and then more rows, up to those of the top solve."""
    if layout.probe_sites != layout.sites:
        return replace(layout, probe_sites=layout.sites)
    return replace(layout, probe_rung=layout.probe_rung + 1) if layout.probe_rung < layout.rung else None


@dataclass(frozen=True)
class Limit(ABC):
    """One approximation, in the solves of one layout. `diagnostic` is the field that reports its error."""

    diagnostic: ClassVar[str]
    trials: Trials
    layout: Layout

    @abstractmethod
    def error(self, name: str) -> float:
        """What it may do to this observable; NaN if a solve that it needs did not converge."""

    @abstractmethod
    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        """Larger layouts, the best first, for an error that is `excess` times all that is allowed."""

    def _values(self, sizes: list[Size], name: str) -> np.ndarray:
        return np.array([self.trials[size][name] for size in sizes])

    def _change(self, one: Size, other: Size, name: str) -> float:
        return abs(self.trials[one][name] - self.trials[other][name])

    def _scale(self, name: str) -> float:
        return error_scales(self.trials.junction, self.trials[self.layout.top].values)[name]

    def _transport_scale(self, name: str) -> float:
        """For errors that are known as a share of the transmission."""
        return 0.0 if name == "phonon_number" else self._scale(name)

    def _plateau_scale(self, name: str) -> float:
        """The same, but on a plateau of I, dI/dV is the small remainder of terms as large as I/φ."""
        scale, drive = self._transport_scale(name), self.trials.junction.drive
        if name != "conductance" or not drive:
            return scale
        return max(scale, _PLATEAU * abs(self.trials[self.layout.top]["current"] / drive))


class Rows(Limit):
    """The rows that are left out."""

    diagnostic = "rows_error"
    # Shares of the earlier and the last step. The rows converge more evenly where they cannot stall.
    _STEPS, _STALLING_STEPS, _ONLY_STEP = (0.12, 0.6), (0.25, 0.9), (1.0,)
    _LAST_CLOSURE, _EARLIER_CLOSURE = 0.6, 0.15  # of the share that rests on the closure
    _DEEP_RUNG, _DEEP_CLOSURE = 4, 0.35  # from there on the closure is good for a Kondo peak, and counts less
    _COLD, _MOST_COLD = 5e-4, 0.08  # times Γ/T: what tier 3 leaves out of a cold junction, unseen
    _PHONON = 2  # ⟨b†b⟩ is a ratio of small rates, and converges less evenly
    _COTUNNELLING = 0.02  # times the side bands' strength, and Γ/ω_b up to 1

    def _missed_cotunnelling(self) -> float:
        """Under bias it sets the phonon's state, and two solves with a part of tier 3 can miss it alike."""
        junction = self.trials.junction
        if self.layout.rung >= WHOLE_RUNG or not junction.drive:
            return 0.0
        return self._COTUNNELLING * _side_band_strength(junction) * min(junction.gamma / junction.omega_b, 1)

    def error(self, name: str) -> float:
        ladder = self.layout.row_ladder
        lowest = self.trials[ladder[0]]
        if (not lowest.converged and self.layout.rung > WHOLE_RUNG) or (
            lowest.is_wild and self.layout.rung == WHOLE_RUNG
        ):
            ladder = ladder[1:]
        stalls = may_stall(self.trials, self.layout.top)
        steps = np.abs(np.diff(self._values(ladder, name)))
        steps *= self._ONLY_STEP if len(steps) == 1 else self._STALLING_STEPS if stalls else self._STEPS
        if name == "phonon_number":
            steps *= self._PHONON
        # Results can stall on a false plateau, but there they still lean on the closure.
        before, now = (self.trials[size].closure_share for size in ladder[-2:])
        leaning = max(self._LAST_CLOSURE * now, self._EARLIER_CLOSURE * before)
        if self.layout.rung < WHOLE_RUNG and stalls:
            leaning = 1.0
        elif self.layout.rung == WHOLE_RUNG:
            leaning = max(leaning, min(self._COLD * _coldness(self.trials.junction), self._MOST_COLD))
        elif self.layout.rung >= self._DEEP_RUNG and _coldness(self.trials.junction) > _STRONG_COUPLING:
            leaning *= self._DEEP_CLOSURE
        missed = self._missed_cotunnelling() * self._plateau_scale(name)
        return np.max([*steps, leaning * self._transport_scale(name), missed])

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        yield replace(self.layout, rung=self.layout.rung + 1)


class Bath(Limit):
    """The misfit between the leads and their poles."""

    diagnostic = "bath_error"
    _LAST_STEP, _EARLIER_STEP = 0.8, 0.25
    _USUAL_GAIN, _LEAST_SHARE = 2.5, 0.5  # a step from a bath that is worse than usual counts less
    _MISFIT = 0.05  # of the misfit, in case the baths agree by chance
    _COARSE = 0.07  # with only two baths, a misfit of this size counts in full, and a smaller one squared
    _HEATING, _MOST_HEATING = 0.2, 1.6  # of the misfit with a slow phonon; the first times the magnification
    _BLOCKED, _SIDE_BANDS = 0.25, 0.35  # of the misfit under bias, times the root of the magnification
    _FORETOLD = 0.7  # of an old bath's error, scaled down with the misfit
    _STRAY = 2  # times the misfit: more negative probability than that may be the rows' doing
    _SETTLED = 0.2  # it is not, if the last rows changed it by less than this share

    def _biased_share(self) -> float:
        """Of the misfit. Under bias rare processes set the populations, and baths can share a fault there."""
        trials, top = self.trials, self.layout.top
        magnification = trials[top].magnification
        blocked = self._BLOCKED if is_blockaded(trials, top) else 0.0
        share = max(blocked, self._SIDE_BANDS * _side_band_strength(trials.junction)) * np.sqrt(magnification)
        # A phonon so slow that a small solve upsets it is heated alike by similar baths.
        if any(solve.has_stray_heating for solve in trials.done.values()):
            share = max(share, min(self._HEATING * magnification, self._MOST_HEATING))
        return max(share, 1) if any(solve.is_wild for solve in trials.done.values()) else share

    @cached_property
    def _unseen(self) -> float:
        """The share of the result that the misfit may change without any step showing it."""
        trials, layout = self.trials, self.layout
        misfit = trials.misfit(layout.sites)
        share = self._MISFIT if len(layout.baths) > 2 else np.clip(misfit / self._COARSE, self._MISFIT, 1)
        if trials.junction.drive:
            share = max(share, self._biased_share())
        # A misfit below zero can make a probability negative.
        negative = trials[layout.top].negative_weight
        return max(share * misfit, cold_error(trials.junction, layout.sites), negative)

    def _seen(self, name: str) -> float:
        """From the steps between the last baths, and from what the misfit did to older ones."""
        trials, layout = self.trials, self.layout
        steps = np.abs(np.diff(self._values(layout.bath_ladder, name)))
        steps *= [self._EARLIER_STEP, self._LAST_STEP][-len(steps) :]
        coarse, fine = map(trials.misfit, layout.baths[-2:])
        steps[-1] *= np.clip(self._USUAL_GAIN * fine / coarse, self._LEAST_SHARE, 1)
        older = [layout.size(sites, layout.bath_rung) for sites in layout.baths[: -len(layout.bath_ladder)]]
        per_misfit = [
            self._change(size, layout.bath_ladder[-1], name) / trials.misfit(size.sites)
            for size in older
            if size in trials.done and trials[size].is_physical
        ]
        return np.max([*steps, self._FORETOLD * fine * max(per_misfit, default=0)])

    def error(self, name: str) -> float:
        return np.maximum(self._seen(name), self._unseen * self._plateau_scale(name))

    def _stray_from_rows(self) -> float:
        """The negative probability, if more rows can be expected to remove it."""
        before, now = (self.trials[size].negative_weight for size in self.layout.row_ladder[-2:])
        is_large = now > self._STRAY * self.trials.misfit(self.layout.sites)
        return now if is_large and abs(now - before) > self._SETTLED * now else 0.0

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        layout, trials, error = self.layout, self.trials, self.error(name)
        if self._stray_from_rows() * self._plateau_scale(name) >= error:
            yield replace(layout, rung=layout.rung + 1, bath_rung=layout.bath_rung + 1)
        # Two baths also differ in their rows' error, and more sites would add to that.
        rows_error = self._change(layout.bath_ladder[-1], layout.top, name) + Rows(trials, layout).error(name)
        if rows_error > error and self._seen(name) >= error:
            yield replace(layout, bath_rung=layout.bath_rung + 1, rung=max(layout.rung, layout.bath_rung + 1))
        if sites := better_bath(trials, layout.sites):
            yield replace(layout, baths=(*layout.baths, sites))


class Cutoff(Limit):
    """The phonon states above the highest cutoff that was probed."""

    diagnostic = "cutoff_error"
    _SERIES, _LEAST_DECAY, _MOST_DECAY = 2.2, 0.07, 0.9  # of the extrapolation
    _EARLIER_STEP = 0.5  # of what it foretells for the last step
    _TAIL = 0.1  # of the weight on the top states
    _HEATED = 2  # times the top solve's weight there
    _COUPLED = 10  # from g = ω_b/10 on, that weight counts in full

    def _decay(self) -> float:
        """Of the error, from one cutoff to the next.

        The error at cutoff N falls as the weight on the top states, but if hot only as N·[n/(n + 1)]^N.
        """
        low, high = self.layout.lower, self.layout.highest
        lower, highest = (self.trials[self.layout.probe(cutoff)] for cutoff in (low, high))
        weights = np.abs(highest.phonon_distribution)
        mean = weights @ np.arange(len(weights)) / weights.sum()
        hot = (mean / (mean + 1)) ** (high - low) * (high + 1) / (low + 1)
        decay = max(highest.tail / (lower.tail + 1e-300), hot)
        return float(np.clip(decay, self._LEAST_DECAY, self._MOST_DECAY))

    def _last_step(self, name: str, decay: float) -> float:
        """Near a turning point it is small by chance, so the one before counts too, if that is known."""
        layout = self.layout
        lower, earlier = layout.probe(layout.lower), layout.probe(cutoff_below(layout.lower))
        step = self._change(layout.probe(layout.highest), lower, name)
        if earlier not in self.trials.done:
            return step
        expected = self._EARLIER_STEP * decay * self._change(lower, earlier, name)
        return expected if expected > step else step

    def _crowding(self, name: str) -> float:
        """Two cutoffs can agree by chance too, but not while the top states of a coupled phonon are used."""
        junction, cutoff = self.trials.junction, self.layout.highest
        highest = self.trials[self.layout.probe(cutoff)]
        if name == "phonon_number":  # the states that are missing hold more phonons than the top ones
            return cutoff * abs(highest.phonon_distribution[-1])
        size = abs(highest[name])
        if name == "conductance":  # the current through those states changes from one side band to the next
            size = max(size, abs(highest["current"]) / junction.omega_b)
        coupling = min(self._COUPLED * junction.g / junction.omega_b, 1)
        return self._TAIL * coupling * min(highest.tail, 1) * size

    def error(self, name: str) -> float:
        if not self.trials.junction.has_phonon:
            return 0.0
        # All higher cutoffs add up as a geometric series.
        decay = self._decay()
        remainder = self._SERIES * decay / (1 - decay) * self._last_step(name, decay)
        return np.maximum(remainder, self._crowding(name))

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        layout, trials = self.layout, self.trials
        # Where the probe heats the phonon by itself, no cutoff would be high enough for it.
        is_heated = trials[layout.probe(layout.working)].tail > self._HEATED * trials[layout.top].tail
        if is_heated and (larger := _with_larger_probe(layout)):
            yield larger
        if highest := cutoff_above(self.trials, layout.highest):
            shown = highest if self.trials.request.cutoff is None else layout.shown
            yield replace(layout, lower=layout.highest, highest=highest, shown=shown)


class OwnCutoff(Limit):
    """What a cutoff of the user's own leaves out. Nothing refines it."""

    diagnostic = "cutoff_error"

    def error(self, name: str) -> float:
        layout = self.layout
        return self._change(layout.probe(layout.highest), layout.probe(layout.shown), name)

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        return iter(())


class Probe(Limit):
    """That the correction to the shown cutoff comes from a small space."""

    diagnostic = "cutoff_error"
    _LEAST_SHARE = 0.1  # of the correction
    _MISMATCH = 2  # a probe that is 1% off at the working cutoff may have its correction so many % off
    _FAR_OFF = 0.2  # of the mismatch, times the weight on the top states
    _REPEATED, _REMAINDER = 0.8, 0.2  # of the correction's own last step, and of the doubt without it
    _SURE_CURE = 2.5  # a higher working cutoff is worth so many times the cost of a larger probe

    def _correction(self, name: str, rungs_down: int = 0) -> float:
        layout = self.layout
        low, high = self._values(
            [layout.probe(each, rungs_down) for each in (layout.working, layout.shown)], name
        )
        return high - low

    def error(self, name: str) -> float:
        layout, trials = self.layout, self.trials
        if layout.shown == layout.working:
            return 0.0
        probe, correction = layout.probe(layout.working), self._correction(name)
        mismatch = max(
            self._change(probe, layout.top, each) / self._scale(each) for each in precision.TRANSPORT
        )
        # The correction comes from the weight on the top states, which stray heating can change many times.
        own, top = trials[probe].tail, trials[layout.top].tail
        heating = abs(own - top) / max(own, top, 1e-300)
        share = self._LEAST_SHARE + self._MISMATCH * mismatch + heating
        if layout.probe_rung < WHOLE_RUNG and is_blockaded(trials, layout.top):
            # The correction may be all stray heating, and a probe that is far off may miss the true one.
            missed = self._FAR_OFF * min(mismatch, 1) * min(own, 1) * self._transport_scale(name)
            return missed + abs(correction) * np.clip(share, 1, 2)
        # A probe without tier 3 that leans on the closure can have even the sign of its correction wrong.
        leaning = trials[probe].closure_share * min(own, 1) if layout.probe_rung < WHOLE_RUNG else 0
        doubt = leaning * self._transport_scale(name) + abs(correction) * np.minimum(share, 2)
        if all(layout.probe(each, 1) in trials.done for each in (layout.working, layout.shown)):
            moved = abs(correction - self._correction(name, 1))
            return np.fmin(doubt, self._REPEATED * moved + self._REMAINDER * doubt)
        return doubt

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        layout = self.layout
        larger = _with_larger_probe(layout)
        choices = [(self.trials.cost(larger.sizes), larger)] if larger else []
        if (working := cutoff_above(self.trials, layout.working)) and working <= layout.shown:
            higher = replace(layout, working=working)
            choices.append((self.trials.cost(higher.sizes) / self._SURE_CURE, higher))
        yield from (choice for _, choice in sorted(choices, key=lambda pair: pair[0]))


class WindowFit(Limit):
    """The poles that stand for the bias window. All solves share them, so no difference shows this."""

    diagnostic = "window_error"

    def error(self, name: str) -> float:
        return precision.window_error(self.trials, self.layout.top, name)

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and (poles := precision.more_poles(self.layout.poles, _AIM * excess)):
            yield replace(self.layout, poles=poles)


class Iteration(Limit):
    """The residual at which the linear solves stop."""

    diagnostic = "iteration_error"

    def error(self, name: str) -> float:
        layout = self.layout
        # The probe's correction errs too: its second solve starts from the first, and so stops elsewhere.
        sizes = [layout.top] if layout.shown == layout.working else [layout.top, layout.probe(layout.shown)]
        return math.hypot(*(self.trials[size].iteration_errors.get(name, 0.0) for size in sizes))

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and (goal := precision.lower_goal(self.layout.goal, _AIM * excess)):
            yield replace(self.layout, goal=goal)


class HeldPhonon(Limit):
    """That a phonon in blockade is held at its thermal number."""

    diagnostic = "rows_error"  # without it, more rows do the same

    def error(self, name: str) -> float:
        return self._change(self.layout.pushed, self.layout.probe(self.layout.working), name)

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and self.layout.held:
            yield replace(self.layout, held=False)


REFINED = (WindowFit, Iteration, HeldPhonon, Bath, Rows, Cutoff, Probe)
"""Their errors are independent, and add in quadrature. A remedy voids the solves of those after it."""
